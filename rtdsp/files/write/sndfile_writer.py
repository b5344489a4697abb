"""Encodes through libsndfile, and works around the ways in which it damages audio."""

import contextlib
import io
import os
import struct
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from rtdsp.errors import AudioFileError
from rtdsp.files.containers import chunked
from rtdsp.files.containers.riff import Chunk
from rtdsp.files.containers.soundfile_internals import write_header_now
from rtdsp.files.containers.speakers import OGG_PLACES
from rtdsp.files.containers.subtypes import LOSSY, WIDTHS, Samples
from rtdsp.files.target import Target
from rtdsp.files.write.quality import make_up_gain, sndfile_quality

# These formats have 32-bit sizes, which libsndfile lets overflow. The limit leaves room for tags.
SIZE_LIMITS = dict.fromkeys(("AIFF", "WAV"), (4 << 30) - (80 << 20))
# The Vorbis encoder puts a whole write on the stack, and a thread's stack may be small.
_MAX_FRAMES = 8192


class _Watched(io.FileIO):
    """A file that remembers a failed write, since libsndfile's encoders overlook some."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = memoryview(data)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(data)


class SndfileWriter:
    """Use this writer off the main thread: libsndfile's callbacks would swallow Ctrl-C."""

    def __init__(
        self, path: Path, target: Target, strings: Mapping[str, str], stack: contextlib.ExitStack
    ) -> None:
        self._file = stack.enter_context(_Watched(path, "r+"))
        self._target = target
        self._strings = strings
        self._sound: Any = None
        stack.callback(self._abandon)

    def write(self, block: Samples) -> None:
        target = self._target
        if target.container == "OGG" and target.channels in OGG_PLACES:
            block = block.take(np.argsort(OGG_PLACES[target.channels]), axis=1)
        if target.subtype in LOSSY:
            block = block * (2.0**-31 * make_up_gain(target.subtype, target.bitrate))
        with self._encoding() as sound:
            for start in range(0, len(block), _MAX_FRAMES):
                sound.write(block[start : start + _MAX_FRAMES])
        if self._file.tell() > SIZE_LIMITS.get(target.container, float("inf")):
            raise AudioFileError(
                f"{target.container} as {target.subtype} ends at 4 GiB; write PCM WAV or FLAC"
            )

    def finish(self, trailing: Sequence[Chunk] = ()) -> None:
        with self._encoding() as sound:
            if not sound.frames:  # An empty FLAC or MP3 would otherwise get no header at all.
                write_header_now(sound)
            frames = sound.frames
            sound.close()
            size = frames * self._target.channels * WIDTHS.get(self._target.subtype, 0)
            if self._target.container in ("AIFF", "CAF") and size % 2:
                self._mend_padding(frames, size)
            if trailing:
                self._append(trailing)

    def _append(self, chunks: Sequence[Chunk]) -> None:
        container = self._target.container
        is_wav = container == "WAV"
        self._file.seek(0, os.SEEK_END)
        for chunk in chunks:
            self._file.write(chunk.encoded() if is_wav else chunked.encode(chunk, container))
        if container != "CAF":
            self._patch(4, (self._file.tell() - 8).to_bytes(4, "little" if is_wav else "big"))

    def _mend_padding(self, frames: int, size: int) -> None:
        """Undoes libsndfile's errors: it counts AIFF's pad byte as audio, and wrongly pads CAF."""
        for name, body, claimed in list(chunked.extents(self._file, self._target.container)):
            if name == b"COMM":
                self._patch(body + 2, struct.pack(">I", frames))
            elif name == b"SSND":
                self._patch(body - 4, struct.pack(">I", 8 + size))
            elif name == b"data":
                self._file.truncate(body + claimed)

    def _patch(self, at: int, data: bytes) -> None:
        self._file.seek(at)
        self._file.write(data)

    @contextlib.contextmanager
    def _encoding(self) -> Iterator[Any]:
        target = self._target
        try:
            if self._sound is None:
                layout = target.rate, target.channels, target.subtype
                quality = sndfile_quality(target)
                self._sound = soundfile.SoundFile(
                    self._file, "w", *layout, format=target.container, **quality
                )
                for key, value in self._strings.items():
                    setattr(self._sound, key, value)
            yield self._sound
        except soundfile.LibsndfileError as error:
            raise self._file.failure or AudioFileError(
                f"cannot encode {target.channels} channels at {target.rate} Hz as "
                f"{target.container} {target.subtype}: {error.error_string}"
            ) from None
        if self._file.failure:
            raise self._file.failure

    def _abandon(self) -> None:
        if self._sound is not None:
            with contextlib.suppress(soundfile.LibsndfileError):
                self._sound.close()
