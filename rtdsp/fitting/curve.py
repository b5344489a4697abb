"""Levels over frequency: resampling, smoothing and averaging."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rtdsp.arrays import SILENCE_DB, Floats

STEP = 1.01  # the ratio of neighbouring frequencies on the grid, as in AutoEq's files
STEP_OCTAVES = math.log2(STEP)
_ANCHOR_HZ = 20.0


@dataclass(frozen=True, eq=False)
class Curve:
    """Levels in dB, at rising frequencies above 0."""

    hz: Floats
    db: Floats
    name: str = ""
    side: str | None = None  # "L" or "R"
    notices: tuple[str, ...] = ()  # about lines of its file that were left out or guessed at

    def at(self, hz: Floats) -> Floats:
        """Resamples at two or more rising frequencies. Past its ends the curve stays level.

        Where the curve has denser points than `hz`, their power is averaged, because picking single
        points would turn comb filtering into false peaks.
        """
        places, own = np.log(hz), np.log(self.hz)
        steps = np.diff(places)
        edges = np.append(places - np.append(steps[0], steps) / 2, places[-1] + steps[-1] / 2)
        cells = np.searchsorted(edges, own)
        counts = np.bincount(cells, minlength=len(hz) + 2)[1:-1]
        powers = np.bincount(cells, to_power(self.db), minlength=len(hz) + 2)[1:-1]
        means = from_power(powers / np.maximum(counts, 1))
        return np.where(counts > 2, means, np.interp(places, own, self.db))

    def smoothed(self, octaves: float) -> Self:
        """Returns the curve on the grid, with its power averaged over a band `octaves` wide."""
        hz = grid(self.hz[0], self.hz[-1])
        return replace(self, hz=hz, db=smooth_power(hz, self.at(hz), octaves))

    def calibrated(self, microphone: "Curve") -> Self:
        """Subtracts a microphone's calibration curve, which describes the microphone's error."""
        error = np.interp(np.log(self.hz), np.log(microphone.hz), microphone.db)
        return replace(self, db=self.db - error)


def grid(low: float = 20.0, high: float = 20_000.0) -> Floats:
    """Returns frequencies 1% apart from `low` to `high`. All grids line up with each other."""
    first, last = (round(math.log(hz / _ANCHOR_HZ, STEP), 6) for hz in (low, high))
    return _ANCHOR_HZ * STEP ** np.arange(math.ceil(first), math.floor(last) + 1, dtype=np.float64)


def smooth(hz: Floats, values: Floats, octaves: ArrayLike) -> Floats:
    """Applies a Gaussian average with the spread of a rectangular band `octaves` wide.

    The width may differ for each point. `hz` must be log-spaced, and a few thousand points at most.
    """
    places = np.log2(hz)
    spread = np.reshape(octaves, (-1, 1)) / math.sqrt(12)
    distances = (places - places[:, np.newaxis]) / spread
    kernel = np.exp(-0.5 * distances**2, out=np.zeros_like(distances), where=abs(distances) < 4)
    return np.asarray(kernel @ values / kernel.sum(axis=1))


def smooth_power(hz: Floats, db: Floats, octaves: ArrayLike) -> Floats:
    """Smooths power rather than dB, so that a narrow null counts for as little as it is heard."""
    return from_power(smooth(hz, to_power(db), octaves))


def average(rows: Sequence[Floats]) -> Floats:
    """Returns the power average of several curves on one grid, in dB."""
    return from_power(to_power(np.array(rows)).mean(axis=0))


def limit_slope(hz: Floats, db: Floats, slope: float) -> Floats:
    """Lowers the curve wherever it rises by more than `slope` dB an octave, from either side."""
    climb = slope * np.log2(hz)
    from_below = np.minimum.accumulate(db - climb) + climb
    from_above = np.minimum.accumulate((db + climb)[::-1])[::-1] - climb
    return np.asarray(np.minimum(from_below, from_above))


def ramp(hz: Floats, start: float, end: float) -> Floats:
    """Returns a raised-cosine fade from 0 at `start` to 1 at `end`, which may be the lower."""
    share = np.clip(np.log(hz / start) / math.log(end / start), 0, 1)
    return np.asarray(0.5 - 0.5 * np.cos(np.pi * share))


def to_power(db: Floats) -> Floats:
    return 10 ** (db / 10)


def from_power(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power, 10 ** (SILENCE_DB / 10))))
