"""Filters of the classical families, given by their order and edges or by a specification."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from rtdsp.arrays import Floats
from rtdsp.chain.kinds import FREQUENCY, QUALITY, Choice, ListOf, Number, Reduction
from rtdsp.chain.stage import Notify, SectionStage, key
from rtdsp.design.classical.prototypes import FAMILIES, MAX_ORDER
from rtdsp.design.classical.recipe import (
    METHODS,
    Recipe,
    analog_edge,
    check_method,
    check_tolerances,
    falls_away,
)
from rtdsp.design.classical.specification import Estimate, Specification, Verdict
from rtdsp.design.core.pairing import to_sections
from rtdsp.design.core.roots import Roots
from rtdsp.design.core.sections import Section, stack
from rtdsp.design.eq import cookbook
from rtdsp.errors import StageError

FAMILY = Choice(tuple(FAMILIES))
METHOD = Choice(METHODS)
RIPPLE = Number(0.0001, 100, "dB")
ATTENUATION = Reduction(0.01, 300, "dB")
_EDGES = ListOf(FREQUENCY, 2)


class Classical(SectionStage):
    """What the four shapes share. With `q`, each is the cookbook's biquad instead."""

    _biquad: ClassVar[Callable[[float, float, float], Section]]

    freq: float | None = key(FREQUENCY, "with q, in place of low and high", default=None)
    order: int = key(Number(1, MAX_ORDER, whole=True), "each adds 6 dB an octave", default=2)
    family: str = key(FAMILY, "the kind of response", default="butterworth")
    ripple: float | None = key(RIPPLE, "in the passband of chebyshev1 and elliptic", default=None)
    attenuation: float | None = key(
        ATTENUATION, "in the stopband of chebyshev2 and elliptic", default=None
    )
    method: str = key(METHOD, "how s becomes z", default="bilinear")
    q: float | None = key(QUALITY, "makes it the cookbook's second-order filter", default=None)

    def _edges(self) -> tuple[float, ...]:
        raise NotImplementedError

    def _check(self) -> None:
        if self.q is not None:
            for each, value in self._given():
                if each.name in ("order", "family", "ripple", "attenuation", "method"):
                    raise StageError(
                        f"q makes a second-order cookbook filter, which cannot have "
                        f"{each.name}={each.kind.spell(value)}; remove one of the two"
                    )
        self._check_family()
        check_method(self.type, self.method)
        if self.method == "impulse" and not falls_away(self.family, self.order):
            raise StageError(
                f"the stopband of an even-order {self.family} filter never falls away, so impulse "
                f"invariance cannot sample it; use order={self.order - 1}, or method=bilinear"
            )

    def _check_family(self) -> None:
        for name, usual in (("ripple", 1), ("attenuation", 60)):
            needed, given = name in FAMILIES[self.family], getattr(self, name) is not None
            if needed and not given:
                raise StageError(f"family={self.family} needs {name} in dB, as in {name}={usual}")
            if given and not needed:
                takers = " or ".join(family for family in FAMILIES if name in FAMILIES[family])
                raise StageError(f"{self.family} has no {name}; remove it, or use family={takers}")
        if self.ripple and self.attenuation:
            check_tolerances(self.ripple, self.attenuation)
        if self.family == "linkwitz-riley" and self.order % 2:
            raise StageError(
                f"linkwitz-riley is a Butterworth filter twice over, so its order is even; "
                f"use {self.order + 1}, not {self.order}"
            )

    def _recipe(self, rate: float) -> Recipe:
        edges = tuple(analog_edge(edge, self.method, rate) for edge in self._edges())
        return Recipe(
            self.type, self.family, self.order, edges, self.method, self.ripple, self.attenuation
        )

    def _sections(self, rate: float, notify: Notify) -> Floats:
        if self.freq and self.q:
            return stack([type(self)._biquad(self.freq, self.q, rate)])
        return to_sections(self._recipe(rate).digital())


class _OneEdge(Classical):
    freq: float = key(FREQUENCY, "the edge; 3 dB down for butterworth and bessel")

    def _edges(self) -> tuple[float, ...]:
        return (self.freq,)


class _LowAndHigh(SectionStage):
    """A base of its own, so that these keys are listed first."""

    low: float | None = key(FREQUENCY, "the lower edge", default=None)
    high: float | None = key(FREQUENCY, "the upper edge", default=None)


class _TwoEdges(Classical, _LowAndHigh):
    def _edges(self) -> tuple[float, ...]:
        return tuple(edge for edge in (self.low, self.high) if edge)

    def _check(self) -> None:
        given = {name for name in ("low", "high", "freq", "q") if getattr(self, name)}
        if given not in ({"low", "high"}, {"freq", "q"}):
            raise StageError(f"give low and high, or freq and q, as in: {self.type} {self.example}")
        check_band(self._edges())
        super()._check()


class Lowpass(_OneEdge):
    """Passes what lies below a frequency."""

    type = "lowpass"
    example = "freq=8000 order=4"
    _biquad = cookbook.lowpass

    def _idle_above_nyquist(self, rate: float) -> bool:
        return True


class Highpass(_OneEdge):
    """Passes what lies above a frequency."""

    type = "highpass"
    example = "freq=80 order=4"
    _biquad = cookbook.highpass


class Bandpass(_TwoEdges):
    """Passes what lies between two frequencies."""

    type = "bandpass"
    example = "low=300 high=3400 order=4"
    _biquad = cookbook.bandpass


class Bandstop(_TwoEdges):
    """Removes what lies between two frequencies."""

    type = "bandstop"
    example = "low=45 high=55"
    _biquad = cookbook.notch

    def _idle_above_nyquist(self, rate: float) -> bool:
        return (self.low or self.freq or 0) >= rate / 2


def check_band(edges: tuple[float, ...]) -> None:
    if len(edges) == 2 and edges[0] >= edges[1]:
        raise StageError(
            f"the lower edge, {edges[0]:g} Hz, is not below the upper, {edges[1]:g} Hz; "
            "give the lower one first"
        )


class Spec(SectionStage):
    """The lowest-order filter that meets given edges, ripple and attenuation."""

    type = "spec"
    example = "passband=3000 stopband=4000 ripple=0.5 attenuation=60 family=elliptic"

    passband: float | Sequence[float] = key(_EDGES, "its edge, or two for a band filter")
    stopband: float | Sequence[float] = key(_EDGES, "its edge, or two for a band filter")
    ripple: float = key(RIPPLE, "the most that the passband may lose")
    attenuation: float = key(ATTENUATION, "the least that the stopband must lose")
    family: str = key(FAMILY, "the kind of response", default="butterworth")
    method: str = key(METHOD, "how s becomes z", default="bilinear")
    match: str = key(
        Choice(("passband", "stopband")),
        "which edge is met exactly; the other gets the margin",
        default="passband",
    )

    def _check(self) -> None:
        check_tolerances(self.ripple, self.attenuation)
        check_method(self._specification().shape, self.method)

    def _specification(self) -> Specification:
        edges = _EDGES.read(self.passband), _EDGES.read(self.stopband)
        return Specification(*edges, self.ripple, self.attenuation)

    def _estimate(self, rate: float) -> Estimate:
        return self._specification().estimate(self.family, self.method, rate)

    def _verdicts(self, rate: float) -> list[Verdict]:
        return self._specification().check(self._digital(rate), rate)

    def _digital(self, rate: float) -> Roots:
        return self._estimate(rate).recipes[self.match].digital()

    def _idle_above_nyquist(self, rate: float) -> bool:
        wanted = self._specification()
        return wanted.shape in ("lowpass", "bandstop") and wanted.stopband[0] >= rate / 2

    def _sections(self, rate: float, notify: Notify) -> Floats:
        digital = self._digital(rate)
        verdicts = self._specification().check(digital, rate)
        worst = min(verdicts, key=lambda verdict: verdict.margin_db)
        if not worst.met:
            remedy = "" if self.method == "bilinear" else "; method=bilinear would meet it"
            notify(
                f"the digital filter misses its {worst.band.name} "
                f"by {-worst.margin_db:.3g} dB at {worst.worst_hz:.6g} Hz{remedy}"
            )
        return to_sections(digital)
