"""Interpolators that find the peaks between samples.

Meters disagree by a decibel and more on sound close to Nyquist, and a limiter has to satisfy them
all. So it takes the highest reading of three: a short filter like those in loudness meters, a long
one that is nearly ideal, and a long one that rolls off early as resamplers and converters do.
"""

import numpy as np

from rtdsp.arrays import Floats

LONG_REACH, SHORT_REACH = 128, 10
# A peak between samples is made of its neighbours, so the gain stays down this far either side.
HOLD = 64
_EARLY_CUTOFF = 0.956


def short_weights() -> Floats:
    """The short filter at each eighth of a sample, as `_folded` gives it."""
    return _folded(_sinc(SHORT_REACH, 8, 1, 5))


def long_weights() -> Floats:
    """Both long filters at each quarter of a sample, and what lies above the early roll-off.

    That last filter is symmetric about a sample, so its row k weighs tap k − 1 with the k-th from
    the end. One more row has the weight of the sample itself.
    """
    ideal, early = _sinc(LONG_REACH, 4, 1, 5), _sinc(LONG_REACH, 4, _EARLY_CUTOFF, 16)
    above = (ideal - early)[::-1, 0][: LONG_REACH + 1]
    folded = np.hstack([_folded(ideal), _folded(early)])
    return np.column_stack([above, np.pad(folded, ((0, 1), (0, 0)))])


def _folded(weights: Floats) -> Floats:
    """A row for each pair of taps, from the outermost: weights of their sum, then their difference.

    Two points that lie equally far from the middle between two samples have mirrored weights, so
    they are even ± odd, and the larger of them is |even| + |odd|. That halves the work. The middle
    itself has no odd part.
    """
    reach, middle = len(weights) // 2, weights.shape[1] // 2
    early, late = weights[:reach], weights[::-1][:reach]
    return np.hstack([(early + late)[:, 1 : middle + 1], (early - late)[:, 1:middle]]) / 2


def _sinc(reach: int, phases: int, cutoff: float, beta: float) -> Floats:
    """Row k, column p: the weight of sample n − reach + 1 + k in the value at n + p/phases."""
    distance = np.arange(1 - reach, reach + 1)[:, None] - np.arange(phases) / phases
    weights = np.sinc(cutoff * distance) * np.i0(beta * np.sqrt(1 - (distance / reach) ** 2))
    return np.asarray(weights / weights.sum(axis=0), dtype=np.float64)
