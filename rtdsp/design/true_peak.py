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


def long_interpolators() -> Floats:
    """Eight columns: both long filters, at each quarter of a sample.

    The first would be the sample itself, so it gives what lies above the early roll-off instead.
    """
    weights = np.hstack([_sinc(LONG_REACH, 4, 1, 5), _sinc(LONG_REACH, 4, _EARLY_CUTOFF, 16)])
    weights[:, 0] -= weights[:, 4]
    return weights


def short_interpolators() -> Floats:
    """Eight columns: the short filter at each eighth of a sample."""
    return _sinc(SHORT_REACH, 8, 1, 5)


def _sinc(reach: int, phases: int, cutoff: float, beta: float) -> Floats:
    """Row k, column p: the weight of sample n − reach + 1 + k in the value at n + p/phases."""
    distance = np.arange(1 - reach, reach + 1)[:, None] - np.arange(phases) / phases
    weights = np.sinc(cutoff * distance) * np.i0(beta * np.sqrt(1 - (distance / reach) ** 2))
    return np.asarray(weights / weights.sum(axis=0), dtype=np.float64)
