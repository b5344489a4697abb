"""Transfer functions as zeros, poles and a gain, the form that keeps high orders exact."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rtdsp.arrays import Complexes, Floats
from rtdsp.errors import StageError


@dataclass(frozen=True, eq=False)
class Roots:
    """H(x) = gain·Π(x − zero)/Π(x − pole), where x is z, or s in radians a sample.

    In z, each pole without a zero is a sample of delay.
    """

    zeros: Complexes
    poles: Complexes
    gain: float

    @classmethod
    def of(cls, zeros: ArrayLike, poles: ArrayLike, gain: float) -> Self:
        roots = [np.array(each, dtype=np.complex128, ndmin=1) for each in (zeros, poles)]
        if not (np.isfinite(np.concatenate(roots)).all() and np.isfinite(gain) and gain):
            raise StageError("the design overflows; use a lower order or less extreme values")
        return cls(roots[0], roots[1], float(gain))

    @classmethod
    def undelayed(cls, zeros: ArrayLike, poles: ArrayLike, gain: float = 1.0) -> Self:
        """The roots of gain·Π(1 − zero·z⁻¹)/Π(1 − pole·z⁻¹), which has no delay."""
        count = max(np.size(zeros), np.size(poles))
        padded = (np.append(each, np.zeros(count - np.size(each))) for each in (zeros, poles))
        return cls.of(next(padded), next(padded), gain)

    @classmethod
    def from_polynomials(cls, numerator: ArrayLike, denominator: ArrayLike) -> Self:
        """Factors two polynomials in falling powers. Neither may be all zeros."""
        top, bottom = (np.trim_zeros(np.array(each), "f") for each in (numerator, denominator))
        try:
            with np.errstate(all="ignore"):
                return cls.of(np.roots(top), np.roots(bottom), top[0] / bottom[0])
        except np.linalg.LinAlgError as error:
            raise StageError("b and a cannot be factored; use less extreme values") from error

    @property
    def excess(self) -> int:
        """How many more poles there are than zeros."""
        return len(self.poles) - len(self.zeros)

    def magnitude(self, points: ArrayLike) -> Floats:
        """|H| at each of `points`."""
        column = np.asarray(points, dtype=np.complex128)[..., np.newaxis]
        with np.errstate(all="ignore"):
            logs = [np.log(np.abs(column - each)).sum(axis=-1) for each in (self.zeros, self.poles)]
            return np.asarray(np.exp(np.log(abs(self.gain)) + logs[0] - logs[1]))

    def scaled(self, factor: float) -> Self:
        return self.of(self.zeros, self.poles, self.gain * factor)

    def substitute(self, numerator: Sequence[float], denominator: Sequence[float]) -> Self:
        """H(numerator(x)/denominator(x)), for polynomials of one length in falling powers.

        Every band transform, the bilinear transform and the backward difference are of this
        form. A root r becomes the roots of numerator − r·denominator, so nothing is expanded.
        """
        top, bottom = np.array(numerator), np.array(denominator)
        factors = [[top - root * bottom for root in each] for each in (self.zeros, self.poles)]
        factors[self.excess < 0] += [bottom] * abs(self.excess)
        zeros, poles = ([np.trim_zeros(factor, "f") for factor in each] for each in factors)
        with np.errstate(all="ignore"):
            # The products alone can overflow where their ratio does not.
            logs = [sum(np.log(factor[0] + 0j) for factor in each) for each in (zeros, poles)]
            gain = np.exp(np.log(self.gain + 0j) + logs[0] - logs[1]).real
        return self.of(_solve(zeros), _solve(poles), gain)


def roots_of_sections(sos: Floats) -> Roots:
    """Finds the roots row by row, which is exact where expanding the polynomials is not."""
    zeros, poles = ([np.trim_zeros(row, "f") for row in half] for half in np.hsplit(sos, 2))
    found = [np.array(_solve(each), dtype=np.complex128) for each in (zeros, poles)]
    # Padding a short section to three coefficients puts both a zero and a pole at the origin.
    padding = min(np.count_nonzero(each == 0) for each in found)
    kept = [np.delete(each, np.flatnonzero(each == 0)[:padding]) for each in found]
    return Roots(kept[0], kept[1], math.prod(float(row[:1].sum()) for row in zeros))


def conjugate_pairs(roots: Complexes) -> tuple[Complexes, Floats]:
    """The upper root of each complex pair, and the roots that are real but for rounding."""
    real = np.abs(roots.imag) <= 1e-11 * np.abs(roots)
    return roots[~real & (roots.imag > 0)], roots[real].real


def real_factors(roots: Complexes) -> list[list[float]]:
    """Monic quadratics in falling powers, and a linear factor if one root is left over."""
    upper, real = conjugate_pairs(roots)
    factors = [[1, -2 * root.real, root.real**2 + root.imag**2] for root in upper.tolist()]
    return factors + [np.poly(real[at : at + 2]).tolist() for at in range(0, len(real), 2)]


def _low_order_roots(coefficients: Floats | Complexes) -> list[complex]:
    """The roots of up to three coefficients in falling powers, the first of them not zero."""
    if len(coefficients) < 3:
        return [complex(-value / coefficients[0]) for value in coefficients[1:]]
    middle, product = -coefficients[1] / coefficients[0] / 2, coefficients[2] / coefficients[0]
    spread = np.sqrt(middle * middle - product + 0j)
    # The smaller root comes from the product, since the difference would cancel.
    larger = complex(max(middle + spread, middle - spread, key=abs))
    return [larger, complex(product / larger) if larger else 0j]


def _solve(factors: Sequence[Floats | Complexes]) -> list[complex]:
    return [root for factor in factors for root in _low_order_roots(factor)]
