"""Opens any audio input for reading."""

import contextlib
import functools
import os
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias, cast

from rtdsp.errors import AudioFileError
from rtdsp.files import places
from rtdsp.files.containers import riff
from rtdsp.files.containers.raw import EXTENSIONS, RawFormat, parse_raw
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.places import Place
from rtdsp.files.read.pcm_source import PcmSource, open_w64, open_wav
from rtdsp.files.read.scanner import Scanner
from rtdsp.files.settings import FileSettings

Opener: TypeAlias = Callable[[], contextlib.AbstractContextManager[AudioSource]]

_W64_START = b"riff\x2e\x91\xcf\x11"


@contextlib.contextmanager
def open_audio(
    place: Place,
    *,
    raw: RawFormat | None = None,
    name: str | None = None,
    track: int | None = None,
    scanner: Scanner | None = None,
) -> Iterator[AudioSource]:
    """Opens a file of any supported format, known by its content. Raises `AudioFileError`.

    `track` chooses among several audio streams, from 1; without it, the default one is read.
    A `scanner` finds the widest layout of a stream that changes midway, and Dolby's metadata. It
    may read the whole file before this returns; without it, a stream keeps its first layout.
    """
    name = name or places.describe(place)
    with contextlib.ExitStack() as stack:
        with _reading(name):
            source = _open(place, name, raw, track, scanner, stack)
        if track and track > source.tracks:
            raise AudioFileError(f"{name} has no audio track {track}, only one")
        yield source


def opener(
    place: Place,
    settings: FileSettings,
    scanner: Scanner,
    stack: contextlib.ExitStack,
    *,
    again: bool,
) -> Opener:
    """Returns a function that opens `place`. With `again`, a stream is first copied to a file."""
    name = places.describe(place)
    if again and places.is_stream(place):
        with _reading(name):
            place = places.spool(_stream(place, stack), stack)
    raw = parse_raw(settings.raw) if settings.raw else None
    return functools.partial(
        open_audio, place, raw=raw, name=name, track=settings.stream, scanner=scanner
    )


@contextlib.contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise AudioFileError(f"cannot read {name}: {error.strerror or error}") from None


def _stream(place: Place, stack: contextlib.ExitStack) -> BinaryIO:
    path = places.as_path(place)
    return stack.enter_context(path.open("rb")) if path else cast(BinaryIO, place)


def _open(
    place: Place,
    name: str,
    raw: RawFormat | None,
    track: int | None,
    scanner: Scanner | None,
    stack: contextlib.ExitStack,
) -> AudioSource:
    path, stream = places.as_path(place), _stream(place, stack)
    if raw:
        return PcmSource(name=name, stream=stream, size=_bytes_left(stream), **raw._asdict())
    start = stream.read(12)
    if not start:
        raise AudioFileError(f"{name} is empty")
    if path and path.suffix.lower() in EXTENSIONS:
        raise AudioFileError(f"{name} has no header; give its format, as in --raw PCM_16,44100,2")
    origin = stream.tell() - len(start) if places.can_seek(stream) else None
    head, taken = None, _ReplayablePipe(stream, start)
    if riff.is_wav(start):
        head = riff.read_head(start, cast(BinaryIO, taken) if origin is None else stream)
        if head and (source := open_wav(name, stream, head)):
            return source
    if places.is_stream(place) or path is None:
        # Decoders need to seek, and tags are read from a file, so the stream is copied to one.
        if origin is not None:
            stream.seek(origin + len(start))
        copy = places.spool(stream, stack, bytes(taken.data))
        return _open(copy, name, None, track, scanner, stack)
    if start.startswith(_W64_START) and (source := open_w64(name, stream, path)):
        return source
    decoded = _decode(name, path, head, track, scanner, stack)
    if riff.is_wav(start) and head is None:
        decoded.warnings.append(f"{name} has a damaged header, so its chunks are not kept")
    return decoded


def _decode(
    name: str,
    path: Path,
    head: riff.Riff | None,
    track: int | None,
    scanner: Scanner | None,
    stack: contextlib.ExitStack,
) -> AudioSource:
    from rtdsp.files.read.sndfile_source import open_sndfile

    is_unfinished = head and (head.data_size or 0) > (head.claimed_size or 0)
    if head and is_unfinished:
        path = _with_size(path, head, stack)
    source: AudioSource | None = open_sndfile(name, path, stack)
    if source is None:
        from rtdsp.files.read import ffmpeg, ffmpeg_source

        if not ffmpeg.is_installed():
            raise AudioFileError(
                f"{name} is not audio that rtdsp reads by itself; "
                "for M4A, FLAC in Ogg, chained Ogg and others, install ffmpeg"
            )
        source = ffmpeg_source.open_ffmpeg(name, path, track, stack, scanner)
    if source is None:
        raise AudioFileError(f"{name} is not audio in any format that rtdsp or ffmpeg reads")
    source.riff = head
    if head and is_unfinished and head.claimed_size is not None:
        source.warnings.append(f"{name} has a header that was never finished; all of it is read")
    return source


def _with_size(path: Path, head: riff.Riff, stack: contextlib.ExitStack) -> Path:
    """Returns a copy of an unfinished WAV file, with the true data size that decoders need."""
    with path.open("rb") as file:
        start = file.read(head.data_start)[:-4]
        size = struct.pack(f"{head.order}I", min(head.data_size or 0, riff.UNKNOWN_SIZE))
        return places.spool(file, stack, start + size)


def _bytes_left(stream: BinaryIO) -> int | None:
    if not places.can_seek(stream):
        return None
    here = stream.tell()
    end = stream.seek(0, os.SEEK_END)
    stream.seek(here)
    return end - here


class _ReplayablePipe:
    """A pipe that remembers what was read from it, in case that must be read again."""

    def __init__(self, pipe: BinaryIO, start: bytes) -> None:
        self._pipe = pipe
        self.data = bytearray(start)

    def read(self, size: int) -> bytes:
        data = self._pipe.read(size)
        self.data += data
        return data

    def seekable(self) -> bool:
        return False
