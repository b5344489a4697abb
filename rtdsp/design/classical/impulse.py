"""Impulse invariance: h[n] = T·h(nT).

Adding up the partial fractions cancels nearly every digit: at order 8 and 100 Hz, float64 has none
left. So the numerator is formed, and its roots are found, in as many digits as that takes.
"""

from typing import Any

import mpmath
import numpy as np

from rtdsp.arrays import Complexes
from rtdsp.design.core.roots import Roots, conjugate_pairs
from rtdsp.errors import StageError

# Repeated poles are moved this far apart. That is below float64's resolution, so the result is
# the limit that the formulas for repeated poles give.
_POLE_SEPARATION = 1e-20
_MAX_SWEEPS = 500


def impulse_invariant(analog: Roots) -> Roots:
    """Samples the impulse response of `analog`, which must have more poles than zeros."""
    precise = mpmath.MPContext()
    precise.dps = 60 + 25 * _most_repeated(analog.poles) + 8 * len(analog.poles)
    # With two poles to spare the response starts from exactly 0, which is a sample of delay.
    numerator = _numerator(precise, analog)[analog.excess > 1 :]
    zeros = np.append(_roots(precise, numerator), 0)
    with np.errstate(over="ignore"):
        return Roots.of(zeros, np.exp(analog.poles), float(numerator[0]))


def _most_repeated(poles: Complexes) -> int:
    return int(np.unique(poles, return_counts=True)[1].max())


def _numerator(precise: Any, analog: Roots) -> list[Any]:
    """Σ residue/(1 − e^pole·z⁻¹) over its common denominator, in rising powers of z⁻¹."""
    zeros, poles = (_exact(precise, each) for each in (analog.zeros, analog.poles))
    numerator, denominator = np.zeros(0, dtype=object), np.ones(1, dtype=object)
    for pole in poles:
        residue = analog.gain * precise.fprod(pole - zero for zero in zeros)
        residue /= precise.fprod(pole - other for other in poles if other is not pole)
        mapped = precise.exp(pole)
        numerator = _times_factor(numerator, mapped) + denominator * residue
        denominator = _times_factor(denominator, mapped)
    return [value.real for value in numerator]


def _exact(precise: Any, roots: Complexes) -> list[Any]:
    """The roots in high precision, made distinct and exactly conjugate in pairs."""
    upper, real = conjugate_pairs(roots)
    apart = [
        precise.mpc(root) - precise.mpf(_POLE_SEPARATION) * count * (abs(root) or 1)
        for count, root in enumerate([*upper, *real])
    ]
    return apart + [root.conjugate() for root in apart[: len(upper)]]


def _times_factor(polynomial: Any, root: Any) -> Any:
    return np.append(polynomial, 0) - np.append(0, polynomial) * root


def _roots(precise: Any, falling: list[Any]) -> Complexes:
    """Finds roots by Aberth's method, in which only the polynomial's values need extra digits."""
    roots = _first_guesses(falling)
    moving = list(range(len(roots)))
    for _ in range(_MAX_SWEEPS):
        for index in list(moving):
            value, slope, point = precise.zero, precise.zero, precise.mpc(roots[index])
            for coefficient in falling:
                value, slope = value * point + coefficient, slope * point + value
            gaps = roots[index] - roots[roots != roots[index]]
            step = 1 / (complex(slope / value) - (1 / gaps).sum()) if value else 0
            roots[index] -= step
            if abs(step) <= 1e-14 * abs(roots[index]):
                moving.remove(index)
        if not moving:
            return roots
    raise StageError("impulse invariance does not converge here; use method=bilinear")


def _first_guesses(falling: list[Any]) -> Complexes:
    """Rough roots in float64, found in powers of z − 1, since the zeros crowd around DC."""
    shifted = list(falling)
    for end in range(len(shifted), 1, -1):
        for index in range(1, end):
            shifted[index] += shifted[index - 1]
    largest = max(map(abs, shifted))
    monic = Roots.from_polynomials([float(value / largest) for value in shifted], [1.0])
    # Guesses that are exactly symmetric could never leave, or reach, the real axis.
    return np.asarray(1 + monic.zeros * np.exp(1e-3j * np.linspace(1, 2, len(monic.zeros))))
