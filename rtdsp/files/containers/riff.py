"""Parses the structure of a WAV file (RIFF, RIFX or RF64), even if it was never finished."""

import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

from rtdsp.files.containers.subtypes import ByteOrder
from rtdsp.text import plain

UNKNOWN_SIZE = 0xFFFFFFFF
EXTENSIBLE = 0xFFFE
# These bytes follow the format tag in an extensible header's GUID.
PLAIN_GUID = bytes.fromhex("000000001000800000aa00389b71")
AMBISONIC_GUID = bytes.fromhex("00002107d3118644c8c1ca000000")
FORMAT_TAGS = {
    "PCM_U8": 1,
    "PCM_16": 1,
    "PCM_24": 1,
    "PCM_32": 1,
    "FLOAT": 3,
    "DOUBLE": 3,
    "ALAW": 6,
    "ULAW": 7,
}

MAX_METADATA_BYTES = 64 << 20
MAX_CHUNKS = 10_000
DAMAGED = "damaged or oversized data after the audio"
_MAX_STRAY_BYTES = 4096
_LARGEST_CUT_CHUNK = 1 << 24
_CHUNK_NAME = re.compile(rb"[ -~]{4}")
# Writers that cannot seek claim 2 GiB or a little less (SoX, arecord), or UNKNOWN_SIZE (ffmpeg).
_PLACEHOLDERS = range(0x7FFF0000, 0x80000001)


class Chunk(NamedTuple):
    name: bytes
    body: bytes

    @property
    def label(self) -> str:
        """The chunk's name in a notice."""
        name = self.name + b" " + self.body[:4] if self.name == b"LIST" else self.name
        return f"the {plain(name.decode('latin-1').strip())} chunk"

    def encoded(self) -> bytes:
        size = len(self.body)
        return self.name + struct.pack("<I", size) + self.body + b"\0" * (size % 2)


@dataclass
class Riff:
    order: ByteOrder
    before: list[Chunk] = field(default_factory=list)
    after: list[Chunk] = field(default_factory=list)
    data_start: int = 12
    data_size: int | None = None  # None when the audio runs to the end of a pipe
    claimed_size: int | None = None  # the audio's size according to the header, if it gives one
    unread: list[str] = field(default_factory=list)

    def find(self, name: bytes) -> bytes | None:
        return next((c.body for c in (*self.before, *self.after) if c.name == name), None)


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def read_head(start: bytes, stream: BinaryIO) -> Riff | None:
    """Reads on from the 12 bytes of `start` up to the audio. Returns None if there is none."""
    riff = Riff(">" if start.startswith(b"RIFX") else "<")
    origin = stream.tell() - len(start) if stream.seekable() else 0
    size = _read_chunks(stream, riff, riff.before)
    if size is None:
        return None
    sizes = riff.find(b"ds64") or b""
    (whole,) = struct.unpack_from(f"{riff.order}I", start, 4)
    if len(sizes) >= 16 and (size == UNKNOWN_SIZE or not start.startswith(b"RIFF")):
        whole = int.from_bytes(sizes[:8], "little")
        size = int.from_bytes(sizes[8:16], "little") or size
    elif size in _PLACEHOLDERS and not stream.seekable():
        size = UNKNOWN_SIZE
    riff.claimed_size = None if size == UNKNOWN_SIZE else size
    if stream.seekable():
        is_stated = whole != UNKNOWN_SIZE and whole not in _PLACEHOLDERS
        _measure(stream, riff, origin + 8 + whole if is_stated else 0)
    else:
        riff.data_size = riff.claimed_size or None
    return riff


def read_trailer(stream: BinaryIO, riff: Riff) -> None:
    """Reads the chunks that follow the audio. The stream must be at the audio's end."""
    _read_chunks(stream, riff, riff.after)


def subchunks(body: bytes, order: ByteOrder = "<") -> Iterator[Chunk]:
    """Yields the members of a LIST chunk."""
    at = 4
    while at + 8 <= len(body):
        name, size = struct.unpack_from(f"{order}4sI", body, at)
        yield Chunk(name, body[at + 8 : at + 8 + size])
        at += 8 + size
        # Some writers leave out the byte that pads an odd size.
        if size % 2 and body[at : at + 1] == b"\0":
            at += 1


def _measure(stream: BinaryIO, riff: Riff, claimed_end: int) -> None:
    """Finds where the audio of a file really ends, and reads what follows it."""
    riff.data_start = stream.tell()
    held = stream.seek(0, os.SEEK_END) - riff.data_start
    claimed = riff.claimed_size
    riff.data_size = held
    if claimed is not None and claimed <= held:
        stream.seek(riff.data_start + claimed)
        stray, following = held - claimed, stream.read(9)
        # After a crash, the RIFF and data sizes end together. A finished file's RIFF goes further.
        is_finished = claimed_end > riff.data_start + claimed + 8 or stray < _MAX_STRAY_BYTES
        if (claimed and is_finished) or _is_metadata(following, stray, riff.order):
            riff.data_size = claimed
            stream.seek(riff.data_start + claimed)
            read_trailer(stream, riff)
    if claimed in _PLACEHOLDERS and claimed != riff.data_size and held < _PLACEHOLDERS.start // 2:
        riff.claimed_size = None
    stream.seek(riff.data_start)


def _is_metadata(following: bytes, left: int, order: ByteOrder) -> bool:
    """Whether the bytes past the claimed end are a chunk or a tag, rather than more audio."""
    for head in (following[:8], following[1:9]):  # A pad byte may come first.
        if re.match(rb"ID3[\2-\4]|APETAGEX|LIST|id3 ", head):
            return True
        if len(head) < 8:
            continue
        (size,) = struct.unpack(f"{order}4xI", head)
        # A chunk with a name may be cut short. One without must end where the file does.
        is_named = _CHUNK_NAME.match(head) and size <= max(min(left, 1 << 28), _LARGEST_CUT_CHUNK)
        if is_named or (size and 0 <= left - 8 - size <= 2):
            return True
    return False


def _read_chunks(stream: BinaryIO, riff: Riff, chunks: list[Chunk]) -> int | None:
    """Adds to `chunks` until the end, or until the first data chunk, whose size it returns."""
    room = MAX_METADATA_BYTES
    for _ in range(MAX_CHUNKS):
        head = stream.read(8)
        # A chunk of odd size should be followed by a pad byte, but some writers leave it out.
        if head[:1] == b"\0" or (head[1:5] == b"data" and head[:4] != b"data"):
            head = head[1:] + stream.read(1)
        if len(head) < 8:
            return None
        if not head.strip(b"\0"):
            if chunks is riff.before or _is_padding(stream):
                return None
            break
        name, size = struct.unpack(f"{riff.order}4sI", head)
        if name == b"data":
            if chunks is riff.before:
                return int(size)
            break
        body = stream.read(size) if size <= room and name.isascii() else None
        if body is None or len(body) < size:
            break
        chunks.append(Chunk(name, body))
        room -= size
    riff.unread.append(DAMAGED)
    return None


def _is_padding(stream: BinaryIO) -> bool:
    """Whether only zeros are left."""
    return not any(block.strip(b"\0") for block in iter(lambda: stream.read(1 << 16), b""))
