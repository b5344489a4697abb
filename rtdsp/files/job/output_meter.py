"""Measures an output, and decodes it before it gets its name to learn what it really holds."""

import contextlib
import math
import zlib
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

# A lossy codec pads its last packet, and not every container can say how much to trim.
_MOST_PADDING = 4608


@dataclass
class Tally:
    frames: int = 0
    checksum: int = 0

    def add(self, block: Samples, *, summed: bool = True) -> None:
        self.frames += len(block)
        if summed:
            self.checksum = zlib.crc32(np.ascontiguousarray(block).data, self.checksum)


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


class OutputMeter:
    """Meters an output: lossless samples as they are written, and any others as they decode."""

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
        """Decodes `draft` as a player would, and raises unless it holds what was written."""
        from rtdsp.files.read.sndfile_source import SndfileSource

        target = self._target
        is_raw = target.container == "RAW"
        raw = RawFormat(target.subtype, target.rate, target.channels) if is_raw else None
        track, held = target.film.track if target.film else None, Tally()
        try:
            with open_audio(draft, raw=raw, name="it", track=track) as source:
                _check_form(source, target)
                self.bitrate = source.bitrate() if target.subtype in LOSSY else None
                if isinstance(source, SndfileSource):
                    source.decode_as_players_do()
                for block in source.stored_blocks(1 << 16):
                    held.add(block)
                    self._add_decoded(to_floats(block), source.rate)
            _check_samples(source, target, self.written, held)
        except AudioFileError as error:
            raise AudioFileError(f"{name} is not written, since read back {error}") from None

    def decode_through_ffmpeg(self, draft: Path) -> None:
        """Decodes Opus again with ffmpeg's decoder, if it is installed. The higher peaks count."""
        from rtdsp.files.read.ffmpeg import is_installed
        from rtdsp.files.read.ffmpeg_source import open_ffmpeg

        other = OutputMeter(self._target, metered=self._metered)
        with contextlib.ExitStack() as stack:
            if is_installed() and (source := open_ffmpeg("it", draft, None, stack)):
                for block in source.blocks():
                    other._add_decoded(block, source.rate)
        self.decoded_peak = max(self.decoded_peak, other.decoded_peak)
        self._other_true_peak = other.levels.true_peak

    def _add_decoded(self, block: Floats, rate: int) -> None:
        self.decoded_peak = max(self.decoded_peak, float(np.abs(block).max()))
        if not is_exact(self._target.subtype):
            self._measure(block, rate)

    def _measure(self, block: Samples, rate: int) -> None:
        if self._metered:
            # The meter is made late, since only the decoder knows the rate that it gives.
            self._meter = self._meter or LoudnessMeter(rate, block.shape[1], self._target.speakers)
            self._meter.feed(block)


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
    if source.warnings:
        raise AudioFileError(source.warnings[0])
    frames, exact = round(held.frames * target.rate / source.rate), is_exact(target.subtype)
    if abs(frames - written.frames) > (0 if exact else _MOST_PADDING):
        raise AudioFileError(f"it holds {frames:,} frames, not {written.frames:,}")
    if exact and held.checksum != written.checksum:
        raise AudioFileError("its samples are not those that were written")
