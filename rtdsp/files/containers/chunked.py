"""Reads and encodes the chunks of AIFF, CAF and W64, which libsndfile skips."""

import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from rtdsp.files.containers.riff import DAMAGED, MAX_CHUNKS, MAX_METADATA_BYTES, Chunk


class _Framing(NamedTuple):
    start: int
    head: struct.Struct  # a name and a size
    alignment: int
    audio: bytes
    counted_head: int = 0  # how many bytes of the head a chunk's size includes


FRAMINGS = {
    "AIFF": _Framing(12, struct.Struct(">4sI"), 2, b"SSND"),
    "CAF": _Framing(8, struct.Struct(">4sQ"), 1, b"data"),
    "W64": _Framing(40, struct.Struct("<4s12xQ"), 8, b"data", 24),
}


class Extent(NamedTuple):
    name: bytes
    start: int  # the offset of the chunk's body
    size: int  # the size that the chunk's head claims

    @property
    def is_known(self) -> bool:
        """Whether the size is real. A writer that cannot seek claims 0, or an impossible size."""
        return 0 < self.size < 1 << 62

    def is_cut_short(self, path: Path) -> bool:
        return self.is_known and self.start + self.size > path.stat().st_size


def extents(file: BinaryIO, container: str) -> Iterator[Extent]:
    framing, end = FRAMINGS[container], file.seek(0, os.SEEK_END)
    at = framing.start
    while at + framing.head.size <= end:
        file.seek(at)
        head = file.read(framing.head.size)
        if not head[0]:  # This is padding, which libsndfile puts even in CAF.
            rest = (head + file.read(1 << 16)).lstrip(b"\0")
            at = file.tell() - len(rest)
            continue
        name, size = framing.head.unpack(head)
        size = max(0, size - framing.counted_head)
        yield Extent(name, at + len(head), size)
        at += len(head) + size + -size % framing.alignment


def read_chunks(path: Path, container: str) -> tuple[list[Chunk], Extent | None, list[str]]:
    """Returns every chunk but the audio, where the audio lies, and what could not be read."""
    chunks: list[Chunk] = []
    audio, room = None, MAX_METADATA_BYTES
    with path.open("rb") as file:
        for extent in extents(file, container):
            is_audio = extent.name == FRAMINGS[container].audio
            if is_audio and audio is None:
                audio = extent
                continue
            body = file.read(extent.size) if extent.size <= room else b""
            if is_audio or len(body) < extent.size or len(chunks) == MAX_CHUNKS:
                return chunks, audio, [DAMAGED]
            chunks.append(Chunk(extent.name, body))
            room -= extent.size
    return chunks, audio, []


def encode(chunk: Chunk, container: str) -> bytes:
    """Returns the bytes of a chunk for AIFF or CAF. W64 is not supported."""
    framing, size = FRAMINGS[container], len(chunk.body)
    return framing.head.pack(chunk.name, size) + chunk.body + bytes(-size % framing.alignment)
