"""Vectors of amplitudes to decibels and back, within 0.00001 dB.

The kernels may not call the C library, whose `log` and `exp` also take one number at a time.
"""

import math

import numpy as np

from rtdsp.engine.kernels.jit import inline, kernel
from rtdsp.engine.kernels.vectors import (
    Vector,
    exponent,
    first_lane,
    mantissa,
    polynomial,
    power_of_two,
    splat,
)
from rtdsp.engine.native.target import LANES

_DB_PER_DOUBLING = 20 * math.log10(2)
# These polynomials, in rising powers, approximate log2(1 + x) from 0 to 1 and 2^x from -1/2 to 1/2.
# The second is exactly 1 at 0, so that 0 dB leaves the sound untouched.
_LOG_FIT = np.polynomial.Chebyshev.interpolate(lambda x: np.log2(1 + x), 8, domain=[0, 1])
_LOG = tuple(_LOG_FIT.convert(kind=np.polynomial.Polynomial).coef.tolist())
_EXP = tuple(math.log(2) ** power / math.factorial(power) for power in range(7))
# Adding this and taking it away again rounds to a whole number, as the sum has no bits to spare.
_ROUNDER = 1.5 * 2**52


@inline
def to_decibels(amplitudes: Vector) -> Vector:
    """No amplitude may be negative. Zero reads as about -6000."""
    fraction = polynomial(_LOG, mantissa(amplitudes) - splat(1.0, LANES))
    return (exponent(amplitudes) + fraction) * splat(_DB_PER_DOUBLING, LANES)


@inline
def from_decibels(db: Vector) -> Vector:
    """Amplitudes from levels between -6000 and 6000 dB."""
    doublings = db * splat(1 / _DB_PER_DOUBLING, LANES)
    whole = (doublings + splat(_ROUNDER, LANES)) - splat(_ROUNDER, LANES)
    return power_of_two(whole) * polynomial(_EXP, doublings - whole)


@kernel
def to_db(amplitude: float) -> float:
    """`to_decibels` for a single number."""
    return float(first_lane(to_decibels(splat(amplitude, LANES))))


@kernel
def from_db(db: float) -> float:
    """`from_decibels` for a single number."""
    return float(first_lane(from_decibels(splat(db, LANES))))
