"""The static curves of dynamics processors, and the timing with which a gain follows them."""

import math
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from rtdsp.arrays import Floats

# The fraction of the release time for which a peak is held, and over which the release sets in.
_PEAK_HOLD_FRACTION = 0.02


class StaticCurve(Protocol):
    """The gain reduction that a steady level settles on. Everything is in dB."""

    @property
    def threshold(self) -> float: ...

    def reduction(self, levels: ArrayLike) -> Floats:
        """The reduction at each of `levels`. A boost is negative."""


@dataclass(frozen=True)
class GainCurve:
    """The static curve of a compressor or an expander, in dB."""

    threshold: float
    slope: float  # the reduction for each dB past the threshold
    knee: float = 0.0  # the width of the knee
    range: float = math.inf  # the greatest reduction
    expands: bool = False  # whether it acts below the threshold, and not above

    def reduction(self, levels: ArrayLike) -> Floats:
        past = np.subtract(levels, self.threshold) * (-1 if self.expands else 1)
        return np.asarray(np.minimum(self.slope * soft_knee(past, self.knee), self.range))


@dataclass(frozen=True)
class AutogainCurve:
    """The static curve of an automatic gain, in dB."""

    threshold: float  # the target
    range: float  # the greatest boost

    def reduction(self, levels: ArrayLike) -> Floats:
        return np.asarray(np.maximum(np.subtract(levels, self.threshold), -self.range))


@dataclass(frozen=True)
class Timing:
    """Times in frames. The attack answers a rising level, and the release a falling one."""

    attack: float
    release: float
    release_onset: (
        float  # a second time constant, which takes the corner off the start of a release
    )
    peak_hold: int  # A peak is held for once to twice this long, which bridges a wave's troughs.

    @classmethod
    def of(cls, attack: float, release: float, lookahead: int = 0) -> Self:
        """The timing with which the gain, in dB, goes 63% of its way in `attack` or in `release`.

        Neither time depends on the other. A peak is held until it has left the `lookahead` delay.
        """
        hold = _PEAK_HOLD_FRACTION * release
        return cls(attack, release - 2 * hold, min(attack, hold), max(round(hold), lookahead))


def soft_knee(past: Floats, width: float) -> Floats:
    """max(past, 0), with its corner replaced by a parabola that is `width` wide."""
    parabola = np.clip(past + width / 2, 0, width) ** 2 / (2 * width) if width else 0
    return np.asarray(np.maximum(past, parabola))


def one_pole(time_constant: float) -> float:
    """The coefficient c of the smoother y += c·(x − y), for a time constant in frames."""
    return -math.expm1(-1 / time_constant) if time_constant else 1.0
