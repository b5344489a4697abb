"""Reads through libsndfile, and works around the ways in which it loses audio."""

import contextlib
import os
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from rtdsp.files.containers import chunked, core_audio, mp3, ogg
from rtdsp.files.containers.soundfile_internals import ForwardReader, set_opus_decoding_rate
from rtdsp.files.containers.source import TRAILER, AudioSource
from rtdsp.files.containers.speakers import (
    FLAC_MASKS,
    MASK_TAG,
    OGG_PLACES,
    STANDARD_MASKS,
    UNNAMED,
    mask_of,
)
from rtdsp.files.containers.subtypes import Samples, array_type

_MP3_FRAME = 1152
_UNKNOWN_LENGTH = 2**63 - 1
_OPUS_RATE = 48000
# libsndfile reports a truncated file only by a line in its log.
_SHORTENED = re.compile(r"^\s*(?:SSND|data|Data Size|riff)\s*: (\d+) \(should be (\d+)\)", re.M)


@dataclass(kw_only=True)
class SndfileSource(AudioSource):
    sound: Any
    truncated: bool
    places: list[int] | None = None  # the position in the file of each of WAV's channels
    audio_bytes: int = 0
    uncounted: mp3.Overstated | None = None  # the stream of an MP3 of unknown length
    failed: bool = False

    def bitrate(self) -> float | None:
        frames = self.frames
        if frames is None and self.path:
            with contextlib.ExitStack() as stack:
                if again := open_sndfile(self.name, self.path, stack):
                    frames = sum(map(len, again.stored_blocks(1 << 16)))
        return 8 * self.audio_bytes * self.rate / frames if frames else None

    def decode_as_players_do(self) -> None:
        """Decodes Opus at 48 kHz whatever its original rate, as players do. Peaks can be higher."""
        if self.subtype == "OPUS" and self.rate != _OPUS_RATE:
            set_opus_decoding_rate(self.sound, _OPUS_RATE)
            self.rate, self.frames = _OPUS_RATE, None

    def stored_blocks(self, frames: int) -> Iterator[Samples]:
        places, done = self.places, 0
        while not self.failed:
            block = np.empty((frames, self.channels), array_type(self.subtype))
            count = self._fill(block, done)
            if not count:
                break
            done += count
            yield block[:count] if places is None else block[:count].take(places, axis=1)
        missing = self.frames is not None and done < self.frames
        # After the last frame of FLAC, the decoder stumbles over a tag that a program has added.
        if self.failed and done == self.frames and not self.truncated:
            self.left_out.append(TRAILER)
        elif missing or self.failed or self.truncated:
            self._cut_short(done, self.frames if missing else None)
        # At another rate or channel count, the decoder stops as if the file had ended.
        elif self.uncounted and self.uncounted.has_more():
            self.warnings.append(
                f"{self.name} changes its format after {done:,} frames, and the rest is left out; "
                "convert it with ffmpeg first"
            )

    def _fill(self, block: Samples, done: int) -> int:
        # A read of MP3 that fails returns nothing at all, so MP3 is read in small steps.
        step = _MP3_FRAME if self.sound.format == "MP3" else len(block)
        count = 0
        try:
            while count < len(block) and (read := len(self.sound.read(out=block[count:][:step]))):
                count += read
        except soundfile.LibsndfileError:
            self.failed = True
            return self._position(done + count) - done
        return count

    def _position(self, at_least: int) -> int:
        """Returns the frame that a failed read reached. What it decoded until then is valid."""
        try:
            return max(int(self.sound.tell()), at_least)
        except soundfile.LibsndfileError:
            return at_least


def open_sndfile(name: str, path: Path, stack: contextlib.ExitStack) -> SndfileSource | None:
    """Opens a file. Returns None if libsndfile cannot read it, or would read only a part of it."""
    # libsndfile takes '-' for standard input, and outside Windows a name need not be Unicode.
    native_path = str(path.absolute()) if os.name == "nt" else os.fsencode(path.absolute())
    stream = None
    try:
        sound = stack.enter_context(ForwardReader(native_path))
        frames = None if sound.frames == _UNKNOWN_LENGTH else sound.frames
        if sound.format == "MP3" and (start := mp3.uncounted_mp3_start(path)) is not None:
            stream = stack.enter_context(mp3.Overstated(path, start))
            sound, frames = stack.enter_context(ForwardReader(stream)), None
    except soundfile.LibsndfileError:
        return None
    truncated = any(int(said) > int(held) for said, held in _SHORTENED.findall(sound.extra_info))
    source = SndfileSource(
        name=name,
        rate=sound.samplerate,
        channels=sound.channels,
        subtype=sound.subtype,
        frames=frames,
        container=sound.format,
        path=path,
        strings=sound.copy_metadata(),
        sound=sound,
        truncated=truncated,
    )
    if sound.format == "OGG":
        pages = ogg.survey(path)
        # libsndfile stops at an overlap, which ffmpeg's own muxer can write.
        if pages.streams > 1 or (pages.overlaps and shutil.which("ffmpeg")):
            return None
        source.truncated, source.audio_bytes = pages.cut_short or pages.gaps, pages.audio_bytes
        source.left_out += pages.unread
        if pages.has_speakers and source.channels > 2:
            source.mask = STANDARD_MASKS.get(source.channels)
            source.places = OGG_PLACES.get(source.channels)
        elif source.channels > 2:
            source.speaker_order = (UNNAMED,) * source.channels
    elif sound.format == "MP3":
        source.audio_bytes = path.stat().st_size - mp3.mp3_start(path)
        source.uncounted = stream
        if not stream and (end := mp3.counted_mp3_end(path)) and mp3.holds_more(path, end):
            source.left_out.append(TRAILER)
    elif sound.format == "FLAC":
        source.mask = _flac_mask(path, source.channels)
    elif sound.format in core_audio.CHUNK_NAMES:
        _add_chunks(source, path)
    elif sound.format == "AU" and _has_annotation(path):
        source.left_out.append("the annotation")
    return source


def _flac_mask(path: Path, channels: int) -> int | None:
    """Returns the channel mask from its tag, where FLAC keeps an unusual layout, or the default."""
    from mutagen.flac import FLAC

    try:
        return int(FLAC(path)[MASK_TAG][0], 16) & 0xFFFFFFFF
    # There is no such tag, or the tags are damaged, on which mutagen fails in many ways.
    except Exception:
        return FLAC_MASKS.get(channels) if channels > 2 else None


def _add_chunks(source: SndfileSource, path: Path) -> None:
    source.chunks, audio, source.left_out = chunked.read_chunks(path, source.container)
    source.truncated |= bool(audio and audio.is_cut_short(path))
    for name, body in source.chunks:
        if name == core_audio.CHUNK_NAMES[source.container]:
            speakers = core_audio.read_layout(body, source.channels)
            mask = mask_of(speakers) if speakers else None
            is_plain = source.channels <= 2 and mask == STANDARD_MASKS[source.channels]
            source.mask = None if is_plain else mask
            source.speaker_order = None if mask else speakers


def _has_annotation(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(24)
        audio_start = int.from_bytes(head[4:8], "big" if head.startswith(b".snd") else "little")
        return bool(file.read(min(max(0, audio_start - 24), 4096)).strip(b"\0"))
