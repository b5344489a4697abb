"""Filters that find values between samples: fractional delays, and the clock bridge's resampler."""

import math

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.design.core.sections import factor

_ORDER = 6
_KAISER_BETA = 10.0  # about 100 dB of stopband
_CUTOFF = 0.965  # At 44.1 kHz, this fraction of Nyquist is flat to 20 kHz, with any alias above.


def fractional_delay(samples: float) -> tuple[int, Floats]:
    """Splits a delay into whole samples and a Thiran all-pass, whose delay is flattest at DC.

    See Laakso et al., "Splitting the unit delay" (1996).
    """
    # The all-pass is stable for delays above its order less one, and best near its order.
    nearest = math.floor(samples + 0.5)
    order = min(_ORDER, max(1, nearest))
    whole = max(0, nearest - order)
    excess = samples - whole - order
    a = [
        (-1) ** k
        * math.comb(order, k)
        * math.prod((excess + n) / (excess + k + n) for n in range(order + 1))
        for k in range(1, order + 1)
    ]
    return whole, factor([*reversed(a), 1.0], [1.0, *a])


def sinc_phases(taps: int, phases: int, narrowing: float) -> Floats:
    """Row p interpolates p/phases of a frame past the middle of `taps` frames, the oldest first.

    `narrowing` is below 1 when the output's rate is the lower.
    """
    distance = np.arange(taps) - (taps / 2 - 1) - np.arange(phases + 1)[:, None] / phases
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (2 * distance / taps) ** 2))
    weights = np.sinc(_CUTOFF * narrowing * distance) * window
    return np.asarray(weights / weights.sum(axis=1, keepdims=True), dtype=np.float64)
