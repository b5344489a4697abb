"""Computes the gated figures from a histogram, so that memory does not grow with the sound."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtdsp.arrays import Floats

# This offset cancels the K-weighting's gain at 1 kHz.
_OFFSET_DB = -0.691
ABSOLUTE_GATE_LUFS = -70.0
_INTEGRATED_GATE_LU, _RANGE_GATE_LU = -10.0, -20.0
_RANGE_SHARES = (0.10, 0.95)
_BINS_PER_LU = 100
_BINS = 120 * _BINS_PER_LU  # The last bin takes everything louder.


def to_lufs(power: ArrayLike) -> Floats:
    """Converts a K-weighted mean square to LUFS. Silence gives minus infinity."""
    with np.errstate(divide="ignore"):
        return np.asarray(_OFFSET_DB + 10 * np.log10(power), dtype=np.float64)


class Histogram:
    """Counts windows by loudness. Bins sum exact powers, so only a gate's threshold is rounded."""

    def __init__(self) -> None:
        self._counts, self._powers = np.zeros(_BINS, dtype=np.int64), np.zeros(_BINS)

    def add(self, powers: Floats) -> None:
        above = to_lufs(powers) - ABSOLUTE_GATE_LUFS
        bins = np.minimum(above[above > 0] * _BINS_PER_LU, _BINS - 1).astype(np.intp)
        np.add.at(self._counts, bins, 1)
        np.add.at(self._powers, bins, powers[above > 0])

    def include(self, other: "Histogram") -> None:
        self._counts += other._counts
        self._powers += other._powers

    def integrated(self) -> float:
        """Returns the integrated loudness in LUFS. The windows must be momentary ones."""
        counts, powers = self._gated(_INTEGRATED_GATE_LU)
        return float(to_lufs(powers.sum() / counts.sum())) if len(counts) else -math.inf

    def range(self) -> float:
        """Returns the loudness range in LU. The windows must be short-term ones."""
        counts, powers = self._gated(_RANGE_GATE_LU)
        if not len(counts):
            return 0.0
        ranks = np.round(np.multiply(_RANGE_SHARES, counts.sum() - 1))
        low, high = to_lufs(powers / counts)[np.searchsorted(counts.cumsum(), ranks, "right")]
        return float(high - low)

    def _gated(self, gate_lu: float) -> tuple[NDArray[np.int64], Floats]:
        used = self._counts > 0
        counts, powers = self._counts[used], self._powers[used]
        loud = powers * counts.sum() > counts * powers.sum() * 10 ** (gate_lu / 10)
        return counts[loud], powers[loud]
