"""Decoding an output before it gets its name, to learn what it really holds."""

import contextlib
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.errors import AudioFileError
from rtdsp.files.containers.raw import RawFormat
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.containers.speakers import fits
from rtdsp.files.containers.subtypes import LOSSY, Samples, is_exact, to_floats
from rtdsp.files.read.reader import open_audio
from rtdsp.files.target import Target

# A lossy codec fills its last packet, and not every container can say what to cut off.
_MOST_PADDING = 4608


@dataclass
class Tally:
    frames: int = 0
    checksum: int = 0

    def add(self, block: Samples, *, summed: bool = True) -> None:
        self.frames += len(block)
        if summed:
            self.checksum = zlib.crc32(np.ascontiguousarray(block).data, self.checksum)


def read_back(
    path: Path, name: str, target: Target, written: Tally, listen: Callable[[Floats, int], object]
) -> float | None:
    """Raises unless the file holds what was `written`. Returns its bit rate, if it is lossy.

    `listen` gets each block and its rate, as a player would decode them.
    """
    from rtdsp.files.read.sndfile_source import SndfileSource

    is_raw = target.container == "RAW"
    raw = RawFormat(target.subtype, target.rate, target.channels) if is_raw else None
    track, held = target.film.track if target.film else None, Tally()
    try:
        with open_audio(path, raw=raw, name="it", track=track) as source:
            _check_form(source, target)
            bitrate = source.bitrate() if target.subtype in LOSSY else None
            if isinstance(source, SndfileSource):
                source.decode_as_players_do()
            for block in source.stored_blocks(1 << 16):
                held.add(block)
                listen(to_floats(block), source.rate)
        _check_samples(source, target, written, held)
    except AudioFileError as error:
        raise AudioFileError(f"{name} is not written, since read back {error}") from None
    return bitrate


def listen_through_ffmpeg(path: Path, listen: Callable[[Floats, int], object]) -> None:
    """A second opinion, if it is installed: its Opus decoder is not the one in libsndfile."""
    from rtdsp.files.read import ffmpeg, ffmpeg_source

    with contextlib.ExitStack() as stack:
        if ffmpeg.is_installed() and (source := ffmpeg_source.open_ffmpeg("it", path, None, stack)):
            for block in source.blocks():
                listen(block, source.rate)


def _check_form(source: AudioSource, target: Target) -> None:
    # Opus has no rate of its own: ffmpeg gives 48 kHz.
    wrong_rate = source.rate != target.rate and target.subtype != "OPUS"
    if wrong_rate or source.channels != target.channels:
        raise AudioFileError(
            f"it has {source.channels} channels at {source.rate} Hz, "
            f"not {target.channels} at {target.rate} Hz"
        )
    if source.speakers and target.mask and not fits(source.speakers, target.mask):
        raise AudioFileError(f"its speakers have become {' '.join(source.speakers)}")


def _check_samples(source: AudioSource, target: Target, written: Tally, held: Tally) -> None:
    if source.notices:
        raise AudioFileError(source.notices[0])
    frames, exact = round(held.frames * target.rate / source.rate), is_exact(target.subtype)
    if abs(frames - written.frames) > (0 if exact else _MOST_PADDING):
        raise AudioFileError(f"it holds {frames:,} frames, not {written.frames:,}")
    if exact and held.checksum != written.checksum:
        raise AudioFileError("its samples are not those that were written")
