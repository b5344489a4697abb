"""The analog low-pass prototypes, and the transforms that move them to a band."""

import math
from collections.abc import Sequence

import numpy as np

from rtdsp.design.roots import Roots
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
    if family == "butterworth":
        return Roots.of([], -np.exp(0.5j * np.pi * np.arange(1 - order, order, 2) / order), 1)
    if family == "linkwitz-riley":
        return Roots.of([], np.tile(prototype("butterworth", order // 2, None, None).poles, 2), 1)

    from scipy import signal

    if family == "chebyshev1":
        return Roots.of(*signal.cheb1ap(order, ripple))
    if family == "chebyshev2":
        return Roots.of(*signal.cheb2ap(order, attenuation))
    if family == "bessel":
        return Roots.of(*signal.besselap(order, norm="mag"))
    # The transition is about 8·exp(−π·order/ratio) wide, and below 3e-10 float64 loses it.
    highest = math.floor(24 / math.pi * period_ratio(discrimination(ripple or 0, attenuation or 0)))
    if order > highest:
        raise StageError(
            f"at order {order}, an elliptic filter of only {attenuation:g} dB has an edge too "
            f"sharp to compute; use an order up to {highest}, or raise the attenuation"
        )
    return Roots.of(*signal.ellipap(order, ripple, attenuation))


def discrimination(ripple: float, attenuation: float) -> float:
    """√[(10^(attenuation/10) − 1)/(10^(ripple/10) − 1)]."""
    per_db = math.log(10) / 10
    return math.sqrt(math.expm1(attenuation * per_db) / math.expm1(ripple * per_db))


def period_ratio(inverse_modulus: float) -> float:
    """K′/K, of the complete elliptic integrals."""
    from scipy.special import ellipk, ellipkm1

    return float(ellipkm1(inverse_modulus**-2) / ellipk(inverse_modulus**-2))


def band_substitution(shape: str, edges: Sequence[float]) -> tuple[list[float], list[float]]:
    """What replaces s to move an edge at 1 to `edges`: a numerator and a denominator."""
    if len(edges) == 1:
        top, bottom = [1.0, 0.0], [0.0, edges[0]]
    else:
        top, bottom = [1.0, 0.0, math.prod(edges)], [0.0, edges[1] - edges[0], 0.0]
    return (top, bottom) if shape in ("lowpass", "bandpass") else (bottom, top)
