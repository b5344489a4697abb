"""Moving a digital low-pass to another band, by an all-pass in place of z⁻¹.

See Constantinides, "Spectral transformations for digital filters" (1970). Frequencies are angles.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from rtdsp.design.core.roots import Roots


@dataclass(frozen=True)
class Substitution:
    """z⁻¹ becomes numerator/denominator, both in rising powers of z⁻¹."""

    sign: int
    denominator: tuple[float, ...]
    constants: dict[str, float]  # Their formulas are the keys, so that the working can be shown.

    @property
    def numerator(self) -> list[float]:
        return [self.sign * value for value in reversed(self.denominator)]

    def apply(self, lowpass: Roots) -> Roots:
        return lowpass.substitute(self.denominator, self.numerator)


def substitution(shape: str, edge: float, targets: Sequence[float]) -> Substitution:
    """The substitution that moves a low-pass's `edge` to the one or two `targets`."""
    if shape == "lowpass":
        alpha = math.sin((edge - targets[0]) / 2) / math.sin((edge + targets[0]) / 2)
        return Substitution(1, (1, -alpha), {"α = sin((θ - w)/2)/sin((θ + w)/2)": alpha})
    if shape == "highpass":
        alpha = -math.cos((edge + targets[0]) / 2) / math.cos((edge - targets[0]) / 2)
        return Substitution(-1, (1, alpha), {"α = -cos((θ + w)/2)/cos((θ - w)/2)": alpha})
    half_width = (targets[1] - targets[0]) / 2
    c = math.cos(sum(targets) / 2) / math.cos(half_width)
    if shape == "bandpass":
        k = math.tan(edge / 2) / math.tan(half_width)
        sign, p, q = -1, 2 * c * k / (k + 1), (k - 1) / (k + 1)
        formulas = "k = tan(θ/2)/tan d", "p = 2ck/(k + 1)", "q = (k - 1)/(k + 1)"
    else:
        k = math.tan(edge / 2) * math.tan(half_width)
        sign, p, q = 1, 2 * c / (1 + k), (1 - k) / (1 + k)
        formulas = "k = tan(θ/2) tan d", "p = 2c/(1 + k)", "q = (1 - k)/(1 + k)"
    shared = {"d = (w2 - w1)/2": half_width, "c = cos((w2 + w1)/2)/cos d": c}
    return Substitution(sign, (1, -p, q), shared | dict(zip(formulas, (k, p, q), strict=True)))
