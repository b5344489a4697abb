"""Channels by number (from 1) or by speaker name."""

from collections.abc import Sequence
from typing import TypeAlias

from rtdsp.chain.kinds import Kind, ListOf
from rtdsp.errors import StageError, UsageError
from rtdsp.text import counted, quoted

MAX_CHANNELS = 64
# A name for each channel; None for the usual layout of that many.
Speakers: TypeAlias = Sequence[str] | None

# The order in which WAV and FLAC store their speakers.
_LAYOUTS = {
    1: "C",
    2: "L R",
    3: "L R C",
    4: "L R RL RR",
    5: "L R C RL RR",
    6: "L R C LFE RL RR",
    7: "L R C LFE RC SL SR",
    8: "L R C LFE RL RR SL SR",
}
NAMES = ("L", "R", "C", "LFE", "RL", "RR", "RC", "SL", "SR")
_ALIASES = {"SUB": "LFE", "LEFT": "L", "RIGHT": "R", "FL": "L", "FR": "R", "FC": "C"}
# Programs disagree on whether the surrounds of 5.1 are at the side or the rear.
_STAND_INS = {"SL": "RL", "SR": "RR", "RL": "SL", "RR": "SR"}


class _Channel(Kind):
    def read(self, value: object) -> int | str:
        word = str(value).strip().upper()
        word = _ALIASES.get(word, word)
        if word in NAMES:
            return word
        if word.isdecimal() and len(word) < 4 and 1 <= int(word) <= MAX_CHANNELS:
            return int(word)
        raise StageError(f"{quoted(value)} is not {self.describe()}")

    def describe(self) -> str:
        return f"a channel from 1 to {MAX_CHANNELS} or one of {', '.join(NAMES)}"


class _Selection(ListOf):
    def read(self, value: object) -> tuple[int | str, ...] | None:  # type: ignore[override]
        if isinstance(value, str) and value.strip().lower() == "all":
            return None
        return super().read(value)


CHANNELS = _Selection(_Channel(), MAX_CHANNELS)


def layout(count: int) -> list[str]:
    """The speakers of `count` channels. Those past the eighth have no name."""
    return _LAYOUTS[min(count, 8)].split()


def channel_index(channel: int | str, count: int, speakers: Speakers = None) -> int | None:
    """Returns the index of `channel` among `count` channels, or None if there is no such one."""
    if isinstance(channel, int):
        return channel - 1 if channel <= count else None
    names = layout(count) if speakers is None else speakers
    if channel not in names:
        # In 6.1 the rear center is the rear, so the side pair cannot stand in for a rear pair.
        if channel in ("RL", "RR") and "RC" in names:
            return None
        channel = _STAND_INS.get(channel, channel)
    return names.index(channel) if channel in names else None


def select(
    channels: Sequence[int | str], count: int, speakers: Speakers = None
) -> tuple[tuple[int, ...], list[int | str]]:
    """The indices of those `channels` that exist, in the order given, and the ones that do not."""
    found = {channel: channel_index(channel, count, speakers) for channel in channels}
    present = dict.fromkeys(index for index in found.values() if index is not None)
    return tuple(present), [channel for channel, index in found.items() if index is None]


def read_speakers(speakers: Sequence[str], count: int) -> tuple[str, ...]:
    """Puts speakers' names in our spelling. One that we do not know is reached only by number."""
    if isinstance(speakers, str) or len(speakers) != count:
        raise UsageError(
            f"speakers must be a list of {counted(count, 'name')}, one for each channel, "
            f"not {quoted(speakers)}"
        )
    words = (str(name).strip().upper() for name in speakers)
    return tuple(_ALIASES.get(word, word) for word in words)
