"""The classical design: an analog prototype is moved to its band, and then mapped from s to z.

Analog frequencies are in radians a sample, which is Ω·T.
"""

import math
from dataclasses import dataclass

import numpy as np

from rtdsp.design.classical.prototypes import band_substitution, prototype
from rtdsp.design.core.roots import Roots
from rtdsp.design.core.sections import angle
from rtdsp.errors import StageError

METHODS = ("bilinear", "impulse", "matched", "backward")


@dataclass(frozen=True)
class Recipe:
    """Everything that determines a classical filter. Its `edges` are analog frequencies."""

    shape: str
    family: str
    order: int
    edges: tuple[float, ...]
    method: str
    ripple: float | None = None
    attenuation: float | None = None

    def prototype(self) -> Roots:
        return prototype(self.family, self.order, self.ripple, self.attenuation)

    def analog(self) -> Roots:
        return self.prototype().substitute(*band_substitution(self.shape, self.edges))

    def digital(self) -> Roots:
        passband = {"highpass": math.pi, "bandpass": math.sqrt(math.prod(self.edges))}
        return discretize(self.analog(), self.method, passband.get(self.shape, 0.0))


def falls_away(family: str, order: int) -> bool:
    """Whether the prototype's gain tends to 0 at high frequencies, as impulse invariance needs."""
    return order % 2 == 1 or family not in ("chebyshev2", "elliptic")


def check_method(shape: str, method: str) -> None:
    if method == "impulse" and shape in ("highpass", "bandstop"):
        raise StageError(
            f"impulse invariance cannot make a {shape}: all that it passes above half the rate "
            "would alias into the stopband; use method=bilinear or matched"
        )


def check_tolerances(ripple: float, attenuation: float) -> None:
    if ripple >= attenuation:
        raise StageError(
            f"a ripple of {ripple:g} dB is not below the attenuation of {attenuation:g} dB, so the "
            "passband would be no louder than the stopband; lower ripple or raise attenuation"
        )


def analog_edge(freq: float, method: str, rate: float) -> float:
    """Where an analog edge belongs for the digital one to fall on `freq` Hz."""
    w = angle(freq, rate)
    return 2 * math.tan(w / 2) if method == "bilinear" else w


def discretize(analog: Roots, method: str, passband: float | None = None) -> Roots:
    """Maps s to z. The matched z-transform sets its gain at `passband`, or else finds one."""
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
