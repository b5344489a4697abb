"""Parses the format that the user gives for audio without a header."""

import re
from typing import NamedTuple

from rtdsp.chain.channels import MAX_CHANNELS
from rtdsp.errors import UsageError
from rtdsp.files.containers.source import MAX_RATE
from rtdsp.files.containers.subtypes import WIDTHS
from rtdsp.text import quoted, suggestion

EXTENSIONS = (".raw", ".pcm")
# ffmpeg's names for sample formats are accepted too.
_ALIASES = {
    "U8": "PCM_U8",
    "S8": "PCM_S8",
    "S16LE": "PCM_16",
    "S24LE": "PCM_24",
    "S32LE": "PCM_32",
    "F32LE": "FLOAT",
    "F64LE": "DOUBLE",
    "MULAW": "ULAW",
}


class RawFormat(NamedTuple):
    subtype: str
    rate: int
    channels: int


def parse_raw(text: str) -> RawFormat:
    """Parses a raw format such as 'PCM_16,44100,2'."""
    match = re.fullmatch(r"(\w+), ?(\d{1,9}), ?(\d{1,9})", text)
    if not (match and 1 <= int(match[2]) <= MAX_RATE and 1 <= int(match[3]) <= MAX_CHANNELS):
        raise UsageError(
            f"{quoted(text)} is not a raw format; give the sample format, the rate and "
            f"1 to {MAX_CHANNELS} channels, as in PCM_16,44100,2"
        )
    subtype = _ALIASES.get(match[1].upper(), match[1].upper())
    if subtype not in WIDTHS:
        raise UsageError(f"raw audio cannot be {quoted(match[1])}; {suggestion(subtype, WIDTHS)}")
    return RawFormat(subtype, int(match[2]), int(match[3]))
