"""The analog low-pass prototypes, and the transforms that move them to a band."""

import math
from collections.abc import Sequence

import numpy as np

from rtdsp.arrays import Complexes
from rtdsp.design.classical.elliptic import elliptic, period_ratio
from rtdsp.design.core.roots import Roots
from rtdsp.errors import StageError

MAX_ORDER = 32
SHAPES = ("lowpass", "highpass", "bandpass", "bandstop")
# Each family, with the tolerances that shape it.
FAMILIES = {
    "butterworth": (),
    "chebyshev1": ("ripple",),
    "chebyshev2": ("attenuation",),
    "elliptic": ("ripple", "attenuation"),
    "bessel": (),
    "linkwitz-riley": (),
}


def prototype(family: str, order: int, ripple: float | None, attenuation: float | None) -> Roots:
    """A low-pass with its edge at 1 rad/s.

    The edge is 3 dB down for Butterworth and Bessel and 6 dB for Linkwitz-Riley; it ends the
    ripple of Chebyshev I and elliptic filters, and begins the stopband of Chebyshev II.
    """
    circle = -np.exp(0.5j * np.pi * np.arange(1 - order, order, 2) / order)
    if family == "butterworth":
        return Roots.of([], circle, 1)
    if family == "linkwitz-riley":
        return Roots.of([], np.tile(prototype("butterworth", order // 2, None, None).poles, 2), 1)
    if family == "bessel":
        from scipy.signal import besselap

        return Roots.of(*besselap(order, norm="mag"))
    if family == "chebyshev2":
        poles = _flattened(circle, _ripple_factor(attenuation or 0))
        return _scaled(Roots.of(1j / circle.imag[circle.imag != 0], 1 / poles, 1), 0)
    # An even order starts at the bottom of a ripple.
    start_db = 0 if order % 2 else -(ripple or 0)
    if family == "chebyshev1":
        poles = _flattened(circle, 1 / _ripple_factor(ripple or 0))
        return _scaled(Roots.of([], poles, 1), start_db)
    ratio = discrimination(ripple or 0, attenuation or 0)
    # The transition is about 8·exp(−π·order/ratio) wide, and below 3e-10 float64 loses it.
    highest = math.floor(24 / math.pi * period_ratio(ratio))
    if order > highest:
        raise StageError(
            f"at order {order}, an elliptic filter of only {attenuation:g} dB has an edge too "
            f"sharp to compute; use an order up to {highest}, or raise the attenuation"
        )
    return _scaled(elliptic(order, _ripple_factor(ripple or 0), ratio), start_db)


def discrimination(ripple: float, attenuation: float) -> float:
    return _ripple_factor(attenuation) / _ripple_factor(ripple)


def _ripple_factor(db: float) -> float:
    """√(10^(db/10) − 1)."""
    return math.sqrt(math.expm1(db * math.log(10) / 10))


def _flattened(circle: Complexes, inverse_ripple: float) -> Complexes:
    """Butterworth's poles moved onto Chebyshev's ellipse."""
    spread = math.asinh(inverse_ripple) / len(circle)
    return math.sinh(spread) * circle.real + 1j * math.cosh(spread) * circle.imag


def _scaled(roots: Roots, db_at_zero: float) -> Roots:
    return roots.scaled(10 ** (db_at_zero / 20) / float(roots.magnitude(0)))


def band_substitution(shape: str, edges: Sequence[float]) -> tuple[list[float], list[float]]:
    """What replaces s to move an edge at 1 to `edges`: a numerator and a denominator."""
    if len(edges) == 1:
        top, bottom = [1.0, 0.0], [0.0, edges[0]]
    else:
        top, bottom = [1.0, 0.0, math.prod(edges)], [0.0, edges[1] - edges[0], 0.0]
    return (top, bottom) if shape in ("lowpass", "bandpass") else (bottom, top)
