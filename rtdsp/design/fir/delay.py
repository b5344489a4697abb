"""Delays that are not a whole number of samples."""

import math

from rtdsp.arrays import Floats
from rtdsp.design.core.sections import factor

_ORDER = 6


def fractional_delay(samples: float) -> tuple[int, Floats]:
    """Whole samples, and a Thiran all-pass for the rest: flat in level, flattest in delay at DC.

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
