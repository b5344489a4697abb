"""Live: the public face of a session."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from rtdsp.chain.chain import Chain
from rtdsp.live.devices import DeviceChoice
from rtdsp.live.events import Event
from rtdsp.live.output_presets import OutputPresets
from rtdsp.live.recorder import Recorder
from rtdsp.live.request import checked_request
from rtdsp.live.session import Session, State
from rtdsp.live.stats import Stats
from rtdsp.live.supervision.stream import StreamInfo


class Live:
    """Runs a chain from an input to an output, in an audio process that it supervises.

    A device is an index, part of a name, "null", or None for the default. Without `rate`, it is
    44.1 kHz where the device takes that; without `block` or `buffer_ms`, the device's own.
    `input_channels` and `output_channels` pick sockets, from 1. `play` loops a file in place of
    the input. `record` writes the output to a WAV file, which must be new without `force`.
    `system` equalizes all that the computer plays, and `virtual_mic` offers the output to other
    programs as a microphone. With `system` a chain stays with its output, and a new one is flat.
    """

    def __init__(
        self,
        chain: Chain,
        input: DeviceChoice = None,
        output: DeviceChoice = None,
        rate: int | None = None,
        block: int | None = None,
        *,
        buffer_ms: float | None = None,
        input_channels: Sequence[int] | None = None,
        output_channels: Sequence[int] | None = None,
        play: str | os.PathLike[str] | None = None,
        record: str | os.PathLike[str] | None = None,
        force: bool = False,
        system: bool = False,
        virtual_mic: bool = False,
    ) -> None:
        request = checked_request(
            input,
            output,
            rate,
            block,
            input_channels,
            output_channels,
            play,
            buffer_ms,
            system,
            virtual_mic,
        )
        recorder = None if record is None else Recorder(Path(record), force, request)
        self._session = Session(chain, request, recorder)
        if system:
            OutputPresets(self._session, given=True)

    def start(self) -> None:
        """Returns once sound is flowing, or raises."""
        self._session.start()

    def stop(self) -> None:
        """Fades out, and ends within two seconds whatever the device does."""
        self._session.stop()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def update(self, chain: Chain) -> None:
        """Fades to `chain`. If it is refused, this raises and the old chain goes on."""
        self._session.change(chain=chain)

    def events(self) -> list[Event]:
        """What has happened since the last call: notices, a lost device, its return."""
        return self._session.events.take()

    @property
    def chain(self) -> Chain:
        return self._session.playback.chain

    @property
    def bypass(self) -> bool:
        return self._session.playback.bypass

    @bypass.setter
    def bypass(self, bypass: bool) -> None:
        self._session.change(bypass=bool(bypass))

    @property
    def mute(self) -> bool:
        return self._session.playback.mute

    @mute.setter
    def mute(self, mute: bool) -> None:
        self._session.change(mute=bool(mute))

    @property
    def state(self) -> State:
        return self._session.state

    @property
    def stats(self) -> Stats:
        return self._session.stats

    @property
    def info(self) -> StreamInfo:
        return self._session.info
