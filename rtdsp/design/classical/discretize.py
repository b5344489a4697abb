"""The four ways from s to z. Analog frequencies are in radians a sample: Ω·T."""

import math

import numpy as np

from rtdsp.design.core.roots import Roots
from rtdsp.design.core.sections import angle

METHODS = ("bilinear", "impulse", "matched", "backward")


def analog_edge(freq: float, method: str, rate: float) -> float:
    """Where an analog edge belongs for the digital one to fall on `freq` Hz."""
    w = angle(freq, rate)
    return 2 * math.tan(w / 2) if method == "bilinear" else w


def discretize(analog: Roots, method: str, passband: float | None = None) -> Roots:
    """`passband` is the frequency at which `matched` sets the gain; it finds one if need be."""
    if method == "bilinear":
        return analog.substitute([2, -2], [1, 1])
    if method == "backward":
        return analog.substitute([1, -1], [1, 0])
    if method == "matched":
        return _matched(analog, _find_passband(analog) if passband is None else passband)

    from rtdsp.design.classical.impulse import impulse_invariant

    return impulse_invariant(analog)


def _matched(analog: Roots, passband: float) -> Roots:
    with np.errstate(all="ignore"):
        digital = Roots.undelayed(np.exp(analog.zeros), np.exp(analog.poles), np.sign(analog.gain))
        ratio = analog.magnitude(1j * passband) / digital.magnitude(np.exp(1j * passband))
    return digital.scaled(float(ratio))


def _find_passband(analog: Roots) -> float:
    """DC, or where DC is blocked, the frequency that passes best."""
    if 0 < analog.magnitude(0) < math.inf:
        return 0.0
    grid = np.geomspace(1e-6, np.pi, 4000)
    return float(grid[np.nan_to_num(analog.magnitude(1j * grid), posinf=0).argmax()])
