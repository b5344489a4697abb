"""The filter of the resampler that joins two clocks."""

import numpy as np

from rtdsp.arrays import Floats

_KAISER_BETA = 10.0  # about 100 dB of stopband
_CUTOFF = 0.965  # of the lower Nyquist: flat to 20 kHz at 44.1, and any alias lands above that


def sinc_phases(taps: int, phases: int, narrowing: float) -> Floats:
    """Row p interpolates p/phases of a frame past the middle of `taps` frames, the oldest first.

    `narrowing` is below 1 when the output's rate is the lower.
    """
    distance = np.arange(taps) - (taps / 2 - 1) - np.arange(phases + 1)[:, None] / phases
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (2 * distance / taps) ** 2))
    weights = np.sinc(_CUTOFF * narrowing * distance) * window
    return np.asarray(weights / weights.sum(axis=1, keepdims=True), dtype=np.float64)
