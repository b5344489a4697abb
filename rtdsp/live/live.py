"""`Live`, the public interface to a session."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from rtdsp.chain.chain import Chain
from rtdsp.errors import UsageError
from rtdsp.live.devices import DeviceChoice
from rtdsp.live.events import Event
from rtdsp.live.output_presets import OutputPresets
from rtdsp.live.recorder import Recorder
from rtdsp.live.request import checked_request
from rtdsp.live.session import Session, State
from rtdsp.live.stats import Stats
from rtdsp.live.supervision.stream import StreamInfo
from rtdsp.public import checked_call, require_path, short_repr


class Live:
    """Runs a chain from an input to an output, in an audio process that it supervises.

    chain : The `Chain` to run.
    input, output : A device's index, part of its name, "null", or None for the default device.
    rate : The sample rate, from 4,000 to 768,000 Hz. The default is 44,100 if the device takes it.
    block : The frames of each callback, from 1 to 16,384. The default is the device's own.
    buffer_ms : The sound that the driver holds each way, from 0.1 to 500 ms, or else its default.
    input_channels, output_channels : The device's channels to use, counted from 1.
    play : An audio file to loop in place of the input.
    record : A WAV file to which the output is written.
    force : Lets `record` replace a file that exists.
    system : Equalizes all that the computer plays. A chain then stays with its output device, and
        a new output device starts flat.
    virtual_mic : Offers the output to other programs as a microphone.

    >>> with rtdsp.Live(rtdsp.load("bass-boost"), output="null", play="in.wav") as live:
    ...     live.state
    'running'
    """

    @checked_call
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
        if getattr(input, "ndim", 0):
            raise UsageError("input is a device, not an array; for samples, use a Processor")
        require_path("play", play, optional=True)
        require_path("record", record, optional=True)
        channels = input_channels, output_channels
        request = checked_request(
            input, output, rate, block, *channels, play, buffer_ms, system, virtual_mic
        )
        recorder = None if record is None else Recorder(Path(record), force, request)
        self._session = Session(chain, request, recorder)
        if system:
            OutputPresets(self._session, given=True)

    def __repr__(self) -> str:
        return short_repr(self, {"chain": self.chain, "state": self.state})

    def start(self) -> None:
        """Opens the devices, and returns once sound is flowing. `with` calls this and `stop`."""
        self._session.start()

    def stop(self) -> None:
        """Fades out and closes the devices. It returns within two seconds, whatever they do."""
        self._session.stop()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    @checked_call
    def update(self, chain: Chain) -> None:
        """Crossfades to `chain`. If this raises, the old chain goes on.

        >>> rtdsp.Live(chain, "null", "null").update(rtdsp.load("treble-boost"))
        """
        self._session.change(chain=chain)

    def events(self) -> list[Event]:
        """Returns the events since the last call, each with a `kind` and a `message`."""
        return self._session.events.take()

    @property
    def chain(self) -> Chain:
        """The chain that was last given."""
        return self._session.playback.chain

    @property
    def bypass(self) -> bool:
        """Whether the input passes unfiltered. It can be set, without a click."""
        return self._session.playback.bypass

    @bypass.setter
    def bypass(self, bypass: bool) -> None:
        self._session.change(bypass=bool(bypass))

    @property
    def mute(self) -> bool:
        """Whether the output is silenced. It can be set, without a click."""
        return self._session.playback.mute

    @mute.setter
    def mute(self, mute: bool) -> None:
        self._session.change(mute=bool(mute))

    @property
    def state(self) -> State:
        """One of "running", "reconnecting" and "stopped"."""
        return self._session.state

    @property
    def stats(self) -> Stats:
        """The counts of callbacks, dropouts and restarts, and the time that callbacks take."""
        return self._session.stats

    @property
    def info(self) -> StreamInfo:
        """The devices, rate, block size and latency of the stream, once it has started."""
        return self._session.info
