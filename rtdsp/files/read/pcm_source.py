"""Reads samples that need no decoder (most WAV and W64, and raw audio) from a file or a pipe."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from rtdsp.errors import AudioFileError
from rtdsp.files.containers import chunked
from rtdsp.files.containers import riff as wav
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.containers.subtypes import WIDTHS, ByteOrder, Samples, unpack
from rtdsp.files.places import can_seek


@dataclass(kw_only=True)
class PcmSource(AudioSource):
    stream: BinaryIO
    order: ByteOrder = "<"
    size: int | None = None  # in bytes; None reads to the end

    def __post_init__(self) -> None:
        super().__post_init__()
        self._frame_bytes = WIDTHS[self.subtype] * self.channels
        if self.size is not None:
            self.frames, self.exact = self.size // self._frame_bytes, not self.is_live

    @property
    def is_live(self) -> bool:
        return not can_seek(self.stream)

    def stored_blocks(self, frames: int) -> Iterator[Samples]:
        # A pipe may be live, so whatever has arrived is passed on without waiting for a full block.
        read = self.stream.read
        if self.is_live:
            read = getattr(self.stream, "read1", read)
        done, rest = 0, b""
        while done != self.size:
            wanted = frames * self._frame_bytes - len(rest)
            try:
                data = read(wanted if self.size is None else min(wanted, self.size - done))
            except OSError as error:
                raise AudioFileError(f"cannot read {self.name}: {error.strerror}") from None
            if not data:
                break
            done += len(data)
            data = rest + data
            whole = len(data) - len(data) % self._frame_bytes
            rest = data[whole:]
            if whole:
                yield unpack(data[:whole], self.subtype, self.order).reshape(-1, self.channels)
        self._check_end(done)

    def _check_end(self, size: int) -> None:
        claimed = self.riff.claimed_size if self.riff else None
        held = size // self._frame_bytes
        if self.riff and self.is_live:
            wav.read_trailer(self.stream, self.riff)
            claimed = claimed or None
        if claimed is None:
            if size % self._frame_bytes > 1:  # One byte may be padding.
                self._cut_short(held)
        elif held < claimed // self._frame_bytes:
            self._cut_short(held, claimed // self._frame_bytes)
        elif held > claimed // self._frame_bytes:
            self.warnings.append(
                f"{self.name} has a header that was never finished; read to the end of the file, "
                f"it holds {held:,} frames"
            )


def open_wav(name: str, stream: BinaryIO, riff: wav.Riff) -> PcmSource | None:
    """Opens the audio of a WAV file. Returns None if it needs a decoder."""
    header = riff.find(b"fmt ") or b""
    if len(header) < 16:
        return None
    tag, channels, rate, _, frame_bytes, bits = struct.unpack_from(f"{riff.order}HHIIHH", header)
    mask = None
    if tag == wav.EXTENSIBLE and len(header) >= 40:
        mask, tag = struct.unpack_from(f"{riff.order}II", header, 20)
        # Some writers swap only the first two bytes of a big-endian GUID.
        tag = tag & 0xFFFF or tag >> 16
    width = (bits + 7) // 8
    # Samples padded in a way that the header does not explain are left to libsndfile's guesses.
    if frame_bytes != width * channels:
        return None
    for subtype, known in wav.FORMAT_TAGS.items():
        if (known, WIDTHS[subtype]) == (tag, width):
            return PcmSource(
                name=name,
                rate=rate,
                channels=channels,
                subtype=subtype,
                mask=mask,
                ambisonic=header[26:40] == wav.AMBISONIC_GUID,
                riff=riff,
                stream=stream,
                order=riff.order,
                size=riff.data_size,
            )
    return None


def open_w64(name: str, stream: BinaryIO, path: Path) -> PcmSource | None:
    """Opens W64. libsndfile would read later chunks as audio, and would ignore the channel mask."""
    chunks, audio, unread = chunked.read_chunks(path, "W64")
    if not audio:
        return None
    held = path.stat().st_size - audio.start
    claimed = audio.size if audio.is_known else None
    riff = wav.Riff(
        "<",
        before=[chunk for chunk in chunks if chunk.name == b"fmt "],
        data_size=min(held, claimed or held),
        claimed_size=claimed,
        unread=unread if claimed else [],
    )
    stream.seek(audio.start)
    source = open_wav(name, stream, riff)
    if source and claimed:
        others = (chunk for chunk in chunks if chunk.name not in (b"fmt ", b"fact", b"junk"))
        source.left_out += (chunk.label for chunk in others)
    return source
