"""The elliptic low-pass, by Landen's transformation (Orfanidis, "Elliptic Filter Design", 2006).

SciPy has it too, but importing that takes three times as long as filtering a short file.
"""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from rtdsp.arrays import Complexes
from rtdsp.design.core.roots import Roots

_THETA_TERMS = np.arange(1, 8)  # With a nome of at most exp(−π), the next term is under 1e-70.


def elliptic(order: int, ripple_factor: float, discrimination: float) -> Roots:
    """The prototype's poles and zeros. The caller must still set its gain."""
    moduli = _landen(*_moduli(period_ratio(discrimination) / order))
    # How far the poles lie from the frequency axis, in quarter periods.
    inner, height = _landen(*_modulus_pair(discrimination)), 1 / ripple_factor
    for before, after in itertools.pairwise(inner):
        height *= 2 / (1 + after) / (1 + math.hypot(1, before * height))
    depth = 2 / math.pi * math.asinh(height) / order

    places = np.arange(1, order, 2) / order
    zeros = 1j / (moduli[0] * _cd(places, moduli))
    poles = 1j * _cd(places - 1j * depth, moduli)
    real = (1j * _cd([1 - 1j * depth] * (order % 2), moduli)).real
    return Roots.of([*zeros, *zeros.conj()], [*poles, *real, *poles.conj()], 1)


def period_ratio(inverse_modulus: float) -> float:
    """The ratio K′/K of the complete elliptic integrals."""
    modulus, complement = _modulus_pair(inverse_modulus)
    return _mean(complement) / _mean(modulus) if modulus else math.inf


def _modulus_pair(inverse_modulus: float) -> tuple[float, float]:
    modulus = 1 / inverse_modulus
    return modulus, math.sqrt(max(0, (1 - modulus) * (1 + modulus)))


def _mean(value: float) -> float:
    """The arithmetic-geometric mean of 1 and `value`."""
    high = 1.0
    while value and high - value > 1e-15 * high:
        high, value = (high + value) / 2, math.sqrt(high * value)
    return value


def _moduli(ratio: float) -> tuple[float, float]:
    """The modulus and its complement whose K′/K is `ratio`, from theta functions."""
    if ratio < 1:
        return _moduli(1 / ratio)[::-1]
    nome, n = math.exp(-math.pi * ratio), _THETA_TERMS
    second = 2 * math.exp(-math.pi * ratio / 4) * (1 + np.sum(nome ** (n * (n + 1))))
    third, fourth = (1 + 2 * np.sum(sign**n * nome ** (n * n)) for sign in (1, -1))
    return float(second / third) ** 2, float(fourth / third) ** 2


def _landen(modulus: float, complement: float) -> list[float]:
    """Landen's descending moduli. The complement is carried along, since 1 − k² would cancel."""
    moduli = [modulus]
    while moduli[-1] > 1e-40 and complement:
        moduli.append((moduli[-1] / (1 + complement)) ** 2)
        complement = 2 * math.sqrt(complement) / (1 + complement)
    return [*moduli, 0.0]


def _cd(quarter_periods: ArrayLike, moduli: list[float]) -> Complexes:
    """Jacobi's cd, which for a modulus of 0 is the cosine."""
    value = np.cos(np.pi / 2 * np.asarray(quarter_periods, dtype=np.complex128))
    for modulus in reversed(moduli[1:]):
        value = (1 + modulus) * value / (1 + modulus * value**2)
    return value
