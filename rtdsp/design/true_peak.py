"""Interpolators that find the peaks between samples."""

import numpy as np

from rtdsp.arrays import Floats

# Meters disagree on sound close to Nyquist, by the length of their filters. A limiter has to
# satisfy all of them, so it takes the larger of a long interpolator and a short one.
REACH = 128
SHORT_REACH = 10
# A peak between samples is made of its neighbours, so the gain stays down this far either side.
HOLD = 16


def interpolator(reach: int, phases: int) -> Floats:
    """Row k, column p: the weight of sample n − reach + 1 + k in the value at n + p/phases."""
    distance = np.arange(1 - reach, reach + 1)[:, None] - np.arange(phases) / phases
    beta = 5.0
    weights = np.sinc(distance) * np.i0(beta * np.sqrt(1 - (distance / reach) ** 2))
    return np.asarray(weights / weights.sum(axis=0), dtype=np.float64)
