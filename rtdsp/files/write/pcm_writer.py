"""Writes WAV and raw audio, to a file or a pipe."""

import contextlib
import os
import struct
import sys
from collections.abc import Sequence
from typing import BinaryIO

from rtdsp.files.containers import riff
from rtdsp.files.containers.riff import UNKNOWN_SIZE, Chunk
from rtdsp.files.containers.subtypes import WIDTHS, Samples, pack
from rtdsp.files.target import Target

# This is the largest size that RIFF can state, since the next one means "unknown".
RIFF_LIMIT = UNKNOWN_SIZE - 1
_DS64 = struct.Struct("<QQQI")
_WRITE_BACK_BYTES = 4 << 20


class PcmWriter:
    """With `rewind`, the header is corrected at the end. Without, it has sizes only if known."""

    def __init__(
        self, stream: BinaryIO, target: Target, leading: Sequence[Chunk] = (), *, rewind: bool
    ) -> None:
        self._stream = stream
        self._target = target
        self._leading = b"".join(chunk.encoded() for chunk in leading)
        self._rewind = rewind
        self._frame_bytes = WIDTHS[target.carrier] * target.channels
        self._size = self._written_back = 0
        expected = None if target.frames is None else target.frames * self._frame_bytes
        # A file that might outgrow RIFF keeps room for RF64's sizes.
        self._may_grow = rewind if expected is None else expected > RIFF_LIMIT // 2
        self._put(self._header(expected, 0))

    def write(self, block: Samples) -> None:
        data = pack(block, self._target.carrier)
        self._put(data)
        self._size += len(data)
        if not self._rewind:
            self._stream.flush()
        elif self._size - self._written_back >= _WRITE_BACK_BYTES:
            self._start_write_back()

    def finish(self, trailing: Sequence[Chunk] = ()) -> None:
        # Where the header has no size, a pad byte would read as a sample.
        sized = self._rewind or self._target.frames is not None
        if sized and self._target.container != "RAW":
            trailer = b"".join(chunk.encoded() for chunk in trailing)
            self._put(b"\0" * (self._size % 2) + trailer)
            if self._rewind:
                end = self._stream.tell()
                self._stream.seek(0)
                self._put(self._header(self._size, len(trailer)))
                self._stream.seek(end)
        self._stream.flush()

    def _put(self, data: bytes | memoryview) -> None:
        # An unbuffered stream may accept only a part of the data.
        while data:
            data = data[self._stream.write(data) :]

    def _start_write_back(self) -> None:
        """Starts writing to the disk now, so that little is left for the fsync at the end."""
        if sys.platform == "linux":
            start, length = self._written_back, self._size - self._written_back
            with contextlib.suppress(OSError):
                os.posix_fadvise(self._stream.fileno(), start, length, os.POSIX_FADV_DONTNEED)
        self._written_back = self._size

    def _header(self, size: int | None, trailer_size: int) -> bytes:
        if self._target.container == "RAW":
            return b""
        always_rf64 = self._target.container == "RF64"
        frames = UNKNOWN_SIZE if size is None else size // self._frame_bytes
        chunks = self._format_chunks(frames) + self._leading
        room = Chunk(b"JUNK", bytes(_DS64.size)).encoded() * (self._may_grow or always_rf64)
        magic, whole, data = b"RIFF", UNKNOWN_SIZE, UNKNOWN_SIZE
        if size is not None:
            total = 4 + len(room) + len(chunks) + 8 + size + size % 2 + trailer_size
            if total > RIFF_LIMIT or always_rf64:
                magic, room = b"RF64", Chunk(b"ds64", _DS64.pack(total, size, frames, 0)).encoded()
            else:
                whole, data = total, size
        start = struct.pack("<4sI4s", magic, whole, b"WAVE")
        return start + room + chunks + struct.pack("<4sI", b"data", data)

    def _format_chunks(self, frames: int) -> bytes:
        target = self._target
        tag, bits = riff.FORMAT_TAGS[target.carrier], 8 * WIDTHS[target.carrier]
        byte_rate = min(target.rate * self._frame_bytes, UNKNOWN_SIZE)
        body = struct.pack(
            "<HIIHH", target.channels, target.rate, byte_rate, self._frame_bytes, bits
        )
        is_pcm = target.carrier.startswith("PCM")
        if target.mask is not None or target.channels > 2:
            guid = riff.AMBISONIC_GUID if target.ambisonic else riff.PLAIN_GUID
            body += struct.pack("<HHIH", 22, bits, target.mask or 0, tag) + guid
            tag = riff.EXTENSIBLE
        elif not is_pcm:
            body += struct.pack("<H", 0)
        fact = Chunk(b"fact", struct.pack("<I", min(frames, UNKNOWN_SIZE))).encoded()
        return Chunk(b"fmt ", struct.pack("<H", tag) + body).encoded() + (b"" if is_pcm else fact)
