"""Encoding through libsndfile, around the ways in which it damages audio."""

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
from rtdsp.files.riff import Chunk
from rtdsp.files.speakers import OGG_PLACES
from rtdsp.files.subtypes import Samples
from rtdsp.files.target import Target

# These have 32-bit sizes, which libsndfile lets overflow. Room is left for tags.
SIZE_LIMITS = dict.fromkeys(("AIFF", "WAV"), (4 << 30) - (80 << 20))
# The Vorbis encoder puts a whole write on the stack, and a thread's may be small.
_MAX_FRAMES = 8192
# Vorbis quality 8, about 96 kbit/s a channel of Opus, and LAME's V0.
_QUALITY: dict[str, dict[str, object]] = {
    "VORBIS": {"compression_level": 0.2},
    "OPUS": {"compression_level": 0.64},
    "MPEG_LAYER_III": {"compression_level": 0.0, "bitrate_mode": "VARIABLE"},
}
_UPDATE_HEADER_NOW = 0x1060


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
    """Call it off the main thread: Ctrl-C inside libsndfile's callbacks would be swallowed."""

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
        if target.subtype in _QUALITY:
            block = block * 2.0**-31
        with self._encoding() as sound:
            for start in range(0, len(block), _MAX_FRAMES):
                sound.write(block[start : start + _MAX_FRAMES])
        if self._file.tell() > SIZE_LIMITS.get(target.container, float("inf")):
            raise AudioFileError(
                f"{target.container} as {target.subtype} ends at 4 GiB; write PCM WAV or FLAC"
            )

    def finish(self, trailing: Sequence[Chunk] = ()) -> None:
        with self._encoding() as sound:
            if not sound.frames:  # FLAC and MP3 would get no header at all
                soundfile._snd.sf_command(sound._file, _UPDATE_HEADER_NOW, soundfile._ffi.NULL, 0)
            sound.close()
            if trailing:
                self._file.seek(0, os.SEEK_END)
                self._file.write(b"".join(chunk.encoded() for chunk in trailing))
                size = self._file.tell() - 8
                self._file.seek(4)
                self._file.write(struct.pack("<I", size))

    @contextlib.contextmanager
    def _encoding(self) -> Iterator[Any]:
        target = self._target
        try:
            if self._sound is None:
                layout = target.rate, target.channels, target.subtype
                quality = _QUALITY.get(target.subtype, {})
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
