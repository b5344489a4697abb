"""The analog low-pass prototypes, and the transforms that move them to a band."""

import math
from collections.abc import Sequence

import numpy as np

from rtdsp.arrays import to_db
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
    elliptic = Roots.of(*signal.ellipap(order, ripple, attenuation))
    # The transition narrows exponentially with the order, until float64 cannot hold it.
    edge_error = abs(to_db(elliptic.magnitude(1j)) + (ripple or 0))
    if not (edge_error < 0.01 and -elliptic.poles.real.max() > 1e-11):
        raise StageError(
            f"at order {order}, an elliptic filter of only {attenuation:g} dB has an edge too "
            "sharp to compute; lower the order or raise the attenuation"
        )
    return elliptic


def band_substitution(shape: str, edges: Sequence[float]) -> tuple[list[float], list[float]]:
    """What replaces s to move an edge at 1 to `edges`: a numerator and a denominator."""
    if len(edges) == 1:
        top, bottom = [1.0, 0.0], [0.0, edges[0]]
    else:
        top, bottom = [1.0, 0.0, math.prod(edges)], [0.0, edges[1] - edges[0], 0.0]
    return (top, bottom) if shape in ("lowpass", "bandpass") else (bottom, top)
