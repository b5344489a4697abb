"""The classical route: a prototype, moved to its band, and then from s to z."""

import math
from dataclasses import dataclass

from rtdsp.design.classical.discretize import discretize
from rtdsp.design.classical.prototypes import band_substitution, prototype
from rtdsp.design.core.roots import Roots
from rtdsp.errors import StageError


@dataclass(frozen=True)
class Recipe:
    """All that fixes a classical filter. `edges` are analog, in radians a sample."""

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
    """Whether the prototype tends to silence, as impulse invariance needs."""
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
