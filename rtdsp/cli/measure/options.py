"""The options of `rtdsp measure`, as one value that its parts pass around."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rtdsp.chain.channels import layout, select
from rtdsp.errors import UsageError
from rtdsp.text import counted

if TYPE_CHECKING:
    from rtdsp.live.protocol.messages import Request


@dataclass(frozen=True)
class MeasureOptions:
    out: Path | None
    positions: int
    pause: float | None
    calibration: Path | None
    speakers: tuple[int | str, ...] | None
    level: float | None
    seconds: float
    band: tuple[float, float]
    pre_ringing: bool
    impulse: bool
    plot: Path | None
    force: bool
    as_json: bool
    write_sweep: Path | None
    recordings: tuple[Path, ...]
    sweep: Path | None
    stream: dict[str, Any]  # the options of the devices, as `checked_request` takes them

    @property
    def request(self) -> Request:
        from rtdsp.live.request import checked_request

        request = checked_request(**self.stream)
        if len(request.input_channels or ()) > 1:
            raise UsageError("--input-channels: name the one socket that has the microphone")
        return request

    def chosen_speakers(self, channels: int) -> dict[int, str]:
        """Maps the index of each channel that is to be measured to its speaker's name."""
        names = speaker_names(channels)
        present, absent = select(self.speakers or range(1, channels + 1), channels)
        if absent:
            raise UsageError(
                f"there is no speaker {absent[0]} among {counted(channels, 'channel')}; "
                "--output-channels opens more, as in 1,2,3,4,5,6"
            )
        return {channel: names[channel] for channel in present}


def speaker_names(channels: int) -> list[str]:
    """Names each channel's speaker. A lone speaker needs no name, so it gets an empty one."""
    unnamed = [f"ch{number}" for number in range(9, channels + 1)]
    return [*layout(channels), *unnamed] if channels > 1 else [""]
