"""Recognizes the tags that state a loudness or a peak, in any tagging system."""

import re

# This matches ReplayGain, Opus's gains, mp3gain's notes, Sound Check, and ID3's own frames.
_NAME = re.compile(
    r"(?i)(?<![a-z\d])(?:replay_?gain[_:]|r128_|mp3gain_|(?:itunnorm|rva[2d]|xrva|rgad)\b)"
)


def states_loudness(name: str) -> bool:
    """Whether `name` is such a tag. It may be a key with any prefix, or a name from a notice."""
    return bool(_NAME.search(name))
