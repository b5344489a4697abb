"""Turns a caller's stream options into a checked `Request`, before any process starts."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rtdsp.chain.channels import MAX_CHANNELS
from rtdsp.chain.kinds import Kind, ListOf, Number
from rtdsp.errors import StageError, UsageError
from rtdsp.live.devices import DeviceChoice
from rtdsp.live.protocol.messages import Request
from rtdsp.rates import HIGHEST_RATE, LOWEST_DEVICE_RATE

_RATE = Number(LOWEST_DEVICE_RATE, HIGHEST_RATE, "Hz", whole=True)
_BLOCK = Number(1, 16384, whole=True)
_BUFFER = Number(0.1, 500, "ms")
_CHANNEL_NUMBERS = ListOf(Number(1, 256, whole=True), MAX_CHANNELS)


def checked_request(
    input: DeviceChoice = None,
    output: DeviceChoice = None,
    rate: int | str | None = None,
    block: int | str | None = None,
    input_channels: Sequence[int] | str | None = None,
    output_channels: Sequence[int] | str | None = None,
    play: str | os.PathLike[str] | None = None,
    buffer_ms: float | str | None = None,
    system: bool = False,
    virtual_mic: bool = False,
) -> Request:
    if system and virtual_mic:
        raise UsageError("give --system or --virtual-mic; for both, run rtdsp twice")
    if system and (input, input_channels, play) != (None, None, None):
        raise UsageError(
            "--system hears what the computer plays, so it takes no input and no --play"
        )
    if virtual_mic and (output, output_channels) != (None, None):
        raise UsageError("--virtual-mic plays nothing on the speakers, so it takes no output")
    outputs = _channel_indices("output channels", output_channels)
    if outputs and len(set(outputs)) < len(outputs):
        raise UsageError("output channels: each socket can be named only once")
    return Request(
        input=input,
        output=output,
        rate=_read("rate", _RATE, rate),
        # As in PortAudio, a block of 0 leaves the choice to the device.
        block=_read("block", _BLOCK, None if block in (0, "0") else block),
        buffer_ms=_read("buffer", _BUFFER, buffer_ms),
        input_channels=_channel_indices("input channels", input_channels),
        output_channels=outputs,
        play=None if play is None else Path(play).absolute(),
        desktop="system" if system else "microphone" if virtual_mic else None,
    )


def _channel_indices(name: str, value: object) -> tuple[int, ...] | None:
    """Reads channel numbers that count from 1, and returns indices that count from 0."""
    numbers = _read(name, _CHANNEL_NUMBERS, value)
    return None if numbers is None else tuple(number - 1 for number in numbers)


def _read(name: str, kind: Kind, value: object) -> Any:
    return None if value is None else checked_value(kind, value, f"{name}: ")


def checked_value(kind: Kind, value: object, prefix: str = "") -> Any:
    """Parses `value` as a stage's key is parsed, but raises `UsageError` if it is invalid."""
    try:
        return kind.read(value)
    except StageError as error:
        raise UsageError(f"{prefix}{error}") from None
