"""Stages that start from a transfer function of the user's own."""

import math
from collections.abc import Sequence

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.kinds import COEFFICIENT, FREQUENCY, Choice, ListOf
from rtdsp.chain.stage import Notify, SectionStage, key
from rtdsp.chain.stages.classical import METHOD, check_band
from rtdsp.design.classical.prototypes import MAX_ORDER, SHAPES
from rtdsp.design.classical.recipe import analog_edge, discretize
from rtdsp.design.classical.transform import Substitution, substitution
from rtdsp.design.core.pairing import to_sections
from rtdsp.design.core.roots import Roots
from rtdsp.design.core.sections import angle
from rtdsp.errors import StageError

_POLYNOMIAL = ListOf(COEFFICIENT, MAX_ORDER + 1)


class Analog(SectionStage):
    """Any analog H(s), made digital."""

    type = "analog"
    example = "b=1000 a=1,1000"

    b: Sequence[float] = key(_POLYNOMIAL, "the numerator, in falling powers of s in rad/s")
    a: Sequence[float] = key(_POLYNOMIAL, "the denominator")
    method: str = key(METHOD, "how s becomes z", default="bilinear")
    prewarp: float | None = key(
        FREQUENCY, "where the bilinear transform agrees exactly with H(s)", default=None
    )

    def _check(self) -> None:
        _require_nonzero(b=self.b, a=self.a)
        top, bottom = (len(np.trim_zeros(np.array(each), "f")) - 1 for each in (self.b, self.a))
        if top > bottom:
            raise StageError(
                f"H(s) is improper: b has degree {top} and a only {bottom}, so its gain grows "
                f"without end; give a degree {top} too, by adding poles above the band you need"
            )
        if self.method == "impulse" and top == bottom:
            raise StageError(
                f"b and a both have degree {top}, so H(s) never falls away, as in a high-pass, and "
                "impulse invariance would alias without end; use method=bilinear or matched"
            )
        if self.prewarp and self.method != "bilinear":
            raise StageError(f"method={self.method} does not warp frequencies; remove prewarp")

    def _analog(self) -> Roots:
        """The roots of H(s), in rad/s."""
        return Roots.from_polynomials(self.b, self.a)

    def _time_scale(self, rate: float) -> float:
        """The factor 1/T that converts rad/s to radians a sample, or its prewarped equivalent."""
        if self.prewarp is None:
            return rate
        return 2 * math.pi * self.prewarp / analog_edge(self.prewarp, "bilinear", rate)

    def _per_sample(self, rate: float) -> Roots:
        return self._analog().substitute([self._time_scale(rate), 0], [0, 1])

    def _sections(self, rate: float, notify: Notify) -> Floats:
        return to_sections(discretize(self._per_sample(rate), self.method))


class Transform(SectionStage):
    """Moves a digital low-pass to another edge, or makes it a high-pass or a band filter."""

    type = "transform"
    example = "b=0.5,0.5 a=1 edge=11025 shape=highpass freq=2000"

    b: Sequence[float] = key(_POLYNOMIAL, "the low-pass's numerator, in rising powers of 1/z")
    a: Sequence[float] = key(_POLYNOMIAL, "its denominator", default=(1.0,))
    edge: float = key(FREQUENCY, "its edge")
    shape: str = key(Choice(SHAPES), "what it becomes")
    freq: float | None = key(FREQUENCY, "the new edge of a lowpass or highpass", default=None)
    low: float | None = key(FREQUENCY, "the lower edge of a bandpass or bandstop", default=None)
    high: float | None = key(FREQUENCY, "the upper edge", default=None)

    def _check(self) -> None:
        _require_nonzero(b=self.b)
        if self.a[0] == 0:
            raise StageError("a0 is 0, so the output is undefined; it is usually 1")
        wanted = ["low", "high"] if self.shape.startswith("band") else ["freq"]
        if wanted != [name for name in ("freq", "low", "high") if getattr(self, name)]:
            raise StageError(f"a {self.shape} takes {' and '.join(wanted)}, and no other new edge")
        check_band(self._edges())

    def _edges(self) -> tuple[float, ...]:
        return tuple(edge for edge in (self.freq, self.low, self.high) if edge)

    def _substitution(self, rate: float) -> Substitution:
        targets = [angle(edge, rate) for edge in self._edges()]
        return substitution(self.shape, angle(self.edge, rate), targets)

    def _idle_above_nyquist(self, rate: float) -> bool:
        return self.shape in ("lowpass", "bandstop") and self._edges()[0] >= rate / 2

    def _sections(self, rate: float, notify: Notify) -> Floats:
        length = max(len(self.b), len(self.a))
        b, a = (np.pad(each, (0, length - len(each))) for each in (self.b, self.a))
        return to_sections(self._substitution(rate).apply(Roots.from_polynomials(b, a)))


def _require_nonzero(**polynomials: Sequence[float]) -> None:
    for name, coefficients in polynomials.items():
        if not any(coefficients):
            raise StageError(f"{name} is all zeros; give it a coefficient that is not 0")
