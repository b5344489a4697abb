"""The outermost parts of MP4 and Matroska files, where ffmpeg passes over what it does not know."""

import os
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from rtdsp.files.containers.source import TRAILER
from rtdsp.text import plain

_BOX = struct.Struct(">I4s")
_TO_THE_END, _LONG_SIZE = 0, 1
# Of the streams and their indexes, or padding. The muxer makes these afresh.
_STRUCTURAL = (
    *(b"ftyp", b"moov", b"mdat", b"free", b"skip", b"wide", b"pdin"),
    *(b"moof", b"mfra", b"sidx", b"ssix", b"styp", b"prft"),
)


@dataclass
class Outline:
    unread: list[str] = field(default_factory=list)
    index_first: bool = False  # so that it can play while it downloads


def survey(path: Path, format: str) -> Outline:
    """`format` is ffmpeg's name. A file that is cut short is left for ffmpeg to tell of."""
    with path.open("rb") as file:
        end = file.seek(0, os.SEEK_END)
        if format == "mov":
            return _boxes(file, end)
        return Outline([TRAILER] * (format == "matroska" and _segment_end(file, end) < end))


def _boxes(file: BinaryIO, end: int) -> Outline:
    names: list[bytes] = []
    at = 0
    while at + _BOX.size <= end:
        file.seek(at)
        size, name = _BOX.unpack(file.read(_BOX.size))
        if size in (_TO_THE_END, _LONG_SIZE):
            size = int.from_bytes(file.read(8)) if size == _LONG_SIZE else end - at
        if size < _BOX.size or (at + size > end and name not in _STRUCTURAL):
            break
        names.append(name)
        at += size
    others = (name for name in dict.fromkeys(names) if name not in _STRUCTURAL and any(name))
    unread = [f"the {plain(name.decode('latin-1'))} box" for name in others]
    if at < end or names.count(b"moov") > 1:
        unread.append(TRAILER)
    return Outline(unread, next((n for n in names if n in (b"moov", b"mdat")), b"") == b"moov")


def _segment_end(file: BinaryIO, end: int) -> int:
    """After the header and the segment, each a name of four bytes and a size of one to eight."""
    at = 0
    for _ in range(2):
        file.seek(min(at + 4, end))
        head = file.read(8).ljust(8, b"\xff")
        length = min(9 - head[0].bit_length(), 8)
        unknown = (1 << 7 * length) - 1
        if (size := int.from_bytes(head[:length]) & unknown) == unknown:
            return end
        at += 4 + length + size
    return at
