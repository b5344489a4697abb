"""What a compressor or an expander does to a steady level, and how quickly it gets there."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rtdsp.arrays import Floats

# The share of the release for which a crest is held, and over which the release is rounded off.
_CREST_SHARE = 0.02
# The attack of a new stage: done before that is heard, and slow enough not to bend the wave.
CATCH_UP_MS = 1.5


@dataclass(frozen=True)
class GainCurve:
    """The static curve, all in dB."""

    threshold: float
    slope: float  # of reduction, for each dB past the threshold
    knee: float = 0.0  # its width
    range: float = math.inf  # the most reduction
    expands: bool = False  # it acts below the threshold, and not above

    def reduction(self, levels: ArrayLike) -> Floats:
        past = np.subtract(levels, self.threshold) * (-1 if self.expands else 1)
        into_knee = np.clip(past + self.knee / 2, 0, self.knee)
        bend = into_knee**2 / (2 * self.knee) if self.knee else 0
        return np.asarray(np.minimum(self.slope * np.maximum(past, bend), self.range))


@dataclass(frozen=True)
class Timing:
    """In frames. The attack answers a rising level and the release a falling one."""

    attack: float
    release: float
    rounding: float  # takes the corner off the start of a release
    crest: int  # a peak counts for between one and two of these, which bridges a wave's troughs

    @classmethod
    def of(cls, attack: float, release: float, lookahead: int = 0) -> Self:
        """The gain, in dB, goes 63% of its way in `attack` or in `release`, whatever the other is.

        A peak counts until it has come out of the `lookahead`.
        """
        crest = _CREST_SHARE * release
        return cls(attack, release - 2 * crest, min(attack, crest), max(round(crest), lookahead))


def share_per_frame(time_constant: float) -> float:
    """How much of the remaining way a one-pole smoother goes in a frame."""
    return -math.expm1(-1 / time_constant) if time_constant else 1.0
