"""Surveys the outer structure of MP4 and Matroska files, for the parts that ffmpeg skips."""

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, NamedTuple

from rtdsp.files.containers import matroska
from rtdsp.files.containers.source import TRAILER
from rtdsp.text import plain

_BOX = struct.Struct(">I4s")
_TO_THE_END, _LONG_SIZE = 0, 1
# These boxes hold the streams, their indexes or padding. The muxer makes them afresh.
_STRUCTURAL = (
    *(b"ftyp", b"moov", b"mdat", b"free", b"skip", b"wide", b"pdin"),
    *(b"moof", b"mfra", b"sidx", b"ssix", b"styp", b"prft"),
)


@dataclass
class Outline:
    unread: list[str] = field(default_factory=list)
    index_first: bool = False  # whether moov precedes mdat, so the file can play as it downloads
    header: matroska.MatroskaHeader | None = None


class _Box(NamedTuple):
    name: bytes
    body: int
    end: int


def survey(path: Path, format: str) -> Outline:
    """Surveys a file. `format` is ffmpeg's name for it. Truncation is left to ffmpeg to report."""
    with path.open("rb") as file:
        if format == "mov":
            return _survey_mp4(file, file.seek(0, os.SEEK_END))
        if format == "matroska":
            return Outline(
                [TRAILER] * matroska.has_trailer(file), header=matroska.read_header(file)
            )
        return Outline()


def _survey_mp4(file: BinaryIO, end: int) -> Outline:
    boxes = list(_boxes(file, 0, end))
    names = [box.name for box in boxes]
    others = (name for name in dict.fromkeys(names) if name not in _STRUCTURAL and any(name))
    unread = [f"the {plain(name.decode('latin-1'))} box" for name in others]
    if (boxes[-1].end if boxes else 0) < end or names.count(b"moov") > 1:
        unread.append(TRAILER)
    unread += (f"the language {each}" for each in _extended_languages(file, boxes) if "-" in each)
    return Outline(unread, next((n for n in names if n in (b"moov", b"mdat")), b"") == b"moov")


def _extended_languages(file: BinaryIO, boxes: list[_Box]) -> Iterator[str]:
    """Yields language tags such as pt-BR. ffmpeg reads and writes only three-letter codes."""
    for name in (b"moov", b"trak", b"mdia"):
        boxes = [b for box in boxes if box.name == name for b in _boxes(file, box.body, box.end)]
    for box in boxes:
        if box.name == b"elng":
            file.seek(box.body)
            text = file.read(min(box.end - box.body, 44))[4:]  # after the version and flags
            yield plain(text.rstrip(b"\0").decode("latin-1"))


def _boxes(file: BinaryIO, at: int, end: int) -> Iterator[_Box]:
    while at + _BOX.size <= end:
        file.seek(at)
        size, name = _BOX.unpack(file.read(_BOX.size))
        if size in (_TO_THE_END, _LONG_SIZE):
            size = int.from_bytes(file.read(8)) if size == _LONG_SIZE else end - at
        if size < _BOX.size or (at + size > end and name not in _STRUCTURAL):
            break
        yield _Box(name, min(file.tell(), at + size), min(at + size, end))
        at += size
