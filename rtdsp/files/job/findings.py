"""Measures an output, and decodes it before it gets its name to learn what it really holds."""

import contextlib
import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rtdsp.arrays import Floats, from_db
from rtdsp.errors import AudioFileError
from rtdsp.files.containers.raw import RawFormat
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.containers.speakers import fits
from rtdsp.files.containers.subtypes import LOSSY, Samples, is_exact, to_floats
from rtdsp.files.read.reader import open_audio
from rtdsp.files.target import Target
from rtdsp.r128.gating import Histogram
from rtdsp.r128.meter import LoudnessMeter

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
    """Decodes with ffmpeg too, if it is installed, since its Opus decoder is not libsndfile's."""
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


@dataclass
class Levels:
    """The loudness and the true peak of one file, or of several together."""

    windows: Histogram = field(default_factory=Histogram)
    true_peak: float = 0.0  # full scale is 1
    is_too_short: bool = True

    @property
    def lufs(self) -> float | None:
        integrated = self.windows.integrated()
        return integrated if math.isfinite(integrated) else None

    def include(self, other: "Levels") -> None:
        self.windows.include(other.windows)
        self.true_peak = max(self.true_peak, other.true_peak)
        self.is_too_short &= other.is_too_short


class Findings:
    """Lossless samples are metered as they are written, and any others as they decode."""

    def __init__(self, target: Target, *, metered: bool) -> None:
        self._target, self._metered = target, metered
        self._meter: LoudnessMeter | None = None
        self._other_true_peak = 0.0
        self.written = Tally()
        self.decoded_peak = 0.0
        self.bitrate: float | None = None

    @property
    def levels(self) -> Levels:
        if not (meter := self._meter):
            return Levels()
        true_peak = max(from_db(meter.true_peak), self._other_true_peak)
        is_too_short = meter.frames < meter.momentary.seconds * meter.rate
        return Levels(meter.momentary.histogram, true_peak, is_too_short)

    def add(self, block: Samples, *, summed: bool = False) -> None:
        self.written.add(block, summed=summed)
        if is_exact(self._target.subtype):
            self._measure(block, self._target.rate)

    def decode(self, draft: Path, name: str) -> None:
        self.bitrate = read_back(draft, name, self._target, self.written, self._listen)

    def decode_through_ffmpeg(self, draft: Path) -> None:
        """The higher peaks of the two decoders count."""
        other = Findings(self._target, metered=self._metered)
        listen_through_ffmpeg(draft, other._listen)
        self.decoded_peak = max(self.decoded_peak, other.decoded_peak)
        self._other_true_peak = other.levels.true_peak

    def _listen(self, block: Floats, rate: int) -> None:
        self.decoded_peak = max(self.decoded_peak, float(np.abs(block).max()))
        if not is_exact(self._target.subtype):
            self._measure(block, rate)

    def _measure(self, block: Samples, rate: int) -> None:
        if self._metered:
            # Only a decoder knows the rate at which it plays.
            self._meter = self._meter or LoudnessMeter(rate, block.shape[1], self._target.speakers)
            self._meter.feed(block)
