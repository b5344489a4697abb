"""The lowest order that meets a specification, and the check of the finished filter against it.

SciPy's order estimates return only a rounded order and one cutoff, and none covers Bessel or
Linkwitz-Riley. The working needs the order before rounding, and every cutoff that serves.
"""

import math
from dataclasses import dataclass

import numpy as np

from rtdsp.arrays import from_db, to_db
from rtdsp.design.classical.elliptic import period_ratio
from rtdsp.design.classical.prototypes import MAX_ORDER, discrimination, prototype
from rtdsp.design.classical.recipe import Recipe, analog_edge, falls_away
from rtdsp.design.core.measure import Probe, bisect
from rtdsp.design.core.roots import Roots
from rtdsp.errors import StageError

# A limit that is met exactly counts as met, whichever way the last digits are rounded.
_ROUNDING = 1e-9
_ROUNDING_DB = 1e-5


@dataclass(frozen=True)
class Requirement:
    """A band, in Hz. A passband stays within `limit` dB of 0, and a stopband is that far down."""

    passes: bool
    low: float
    high: float
    limit: float

    @property
    def name(self) -> str:
        return "passband" if self.passes else "stopband"


@dataclass(frozen=True)
class Verdict:
    band: Requirement
    worst_db: float
    worst_hz: float

    @property
    def margin_db(self) -> float:
        limit = self.band.limit
        return limit - abs(self.worst_db) if self.band.passes else -limit - self.worst_db

    @property
    def met(self) -> bool:
        return self.margin_db > -_ROUNDING_DB


@dataclass(frozen=True)
class Estimate:
    """The steps from a specification to a recipe. Frequencies are analog, in radians a sample."""

    passband: tuple[float, ...]
    stopband: tuple[float, ...]
    selectivity: float  # the stopband edge of the prototype, with its passband edge at 1
    unrounded_order: float | None  # None for a family that has no formula
    recipes: dict[str, Recipe]  # by the band that is matched exactly


@dataclass(frozen=True)
class Specification:
    passband: tuple[float, ...]
    stopband: tuple[float, ...]
    ripple: float
    attenuation: float

    @property
    def shape(self) -> str:
        """The shape of filter that the order of the edges implies."""
        match self.passband, self.stopband:
            case (passes,), (stops,) if passes != stops:
                return "lowpass" if passes < stops else "highpass"
            case (low, high), (below, above) if below < low < high < above:
                return "bandpass"
            case (below, above), (low, high) if below < low < high < above:
                return "bandstop"
        raise StageError(
            "these edges make no filter; give one passband and one different stopband edge, or "
            "two rising edges of each with one pair inside the other, as in "
            "passband=300,3400 stopband=200,4000"
        )

    def bands(self, rate: float) -> list[Requirement]:
        edges = [0, *sorted(self.passband + self.stopband), rate / 2]
        passes = self.shape in ("lowpass", "bandstop")
        found = []
        for low, high in zip(edges[::2], edges[1::2], strict=True):
            found.append(
                Requirement(passes, low, high, self.ripple if passes else self.attenuation)
            )
            passes = not passes
        return found

    def check(self, digital: Roots, rate: float) -> list[Verdict]:
        probe, per_hz = Probe.of(digital), 2 * math.pi / rate
        verdicts = []
        for band in self.bands(rate):
            searches = (probe.lowest, probe.highest) if band.passes else (probe.highest,)
            found = [search(band.low * per_hz, band.high * per_hz) for search in searches]
            both = [Verdict(band, float(to_db(size)), at / per_hz) for at, size in found]
            verdicts.append(min(both, key=lambda verdict: verdict.margin_db))
        return verdicts

    def estimate(self, family: str, method: str, rate: float) -> Estimate:
        passband, stopband = (
            tuple(analog_edge(edge, method, rate) for edge in edges)
            for edges in (self.passband, self.stopband)
        )
        # Centering a band on its inner pair of edges gives the best selectivity there is.
        inverted = self.shape in ("highpass", "bandstop")
        inner = stopband if inverted else passband
        center_squared = math.prod(inner) if len(inner) == 2 else 0

        def as_lowpass(edge: float) -> float:
            return abs(edge - center_squared / edge) ** (-1 if inverted else 1)

        def recipe(order: int, cutoff: float) -> Recipe:
            width = 1 / cutoff if inverted else cutoff
            upper = width / 2 + math.sqrt(width**2 / 4 + center_squared)
            edges = (center_squared / upper, upper) if center_squared else (upper,)
            return Recipe(self.shape, family, order, edges, method, self.ripple, self.attenuation)

        passes, stops = max(map(as_lowpass, passband)), min(map(as_lowpass, stopband))
        selectivity = max(stops / passes, 1 + 1e-15)
        unrounded = self._unrounded_order(family, selectivity)
        for order in range(max(1, math.ceil((unrounded or 1) - _ROUNDING)), MAX_ORDER + 1):
            if family == "linkwitz-riley" and order % 2:
                continue
            if method == "impulse" and not falls_away(family, order):
                continue
            ripple_ends, stopband_begins = self._prototype_edges(family, order)
            if unrounded or stopband_begins / ripple_ends <= selectivity:
                cutoffs = {"passband": passes / ripple_ends, "stopband": stops / stopband_begins}
                recipes = {band: recipe(order, cutoff) for band, cutoff in cutoffs.items()}
                return Estimate(passband, stopband, selectivity, unrounded, recipes)
        raise self._too_sharp(family, selectivity)

    def losses(self, family: str) -> tuple[float, float]:
        """The ripple and the attenuation; for Linkwitz-Riley, those of each Butterworth half."""
        fraction = 0.5 if family == "linkwitz-riley" else 1
        return self.ripple * fraction, self.attenuation * fraction

    def _unrounded_order(self, family: str, selectivity: float) -> float | None:
        if family == "bessel":
            return None
        ratio = discrimination(*self.losses(family))
        if family.startswith("chebyshev"):
            return math.acosh(ratio) / math.acosh(selectivity)
        if family == "elliptic":
            return period_ratio(ratio) / period_ratio(selectivity)
        return (2 if family == "linkwitz-riley" else 1) * math.log(ratio) / math.log(selectivity)

    def _prototype_edges(self, family: str, order: int) -> tuple[float, float]:
        """The frequencies at which the prototype's passband ends and its stopband begins."""
        analog = prototype(family, order, self.ripple, self.attenuation)
        # Between the end of the passband's ripples and the first zero, every family only falls.
        start = 0.0 if family in ("chebyshev1", "elliptic") else -40.0
        end = np.log(np.abs(analog.zeros).min(initial=1e20))

        def crossing(loss: float) -> float:
            bounds = np.array([[start], [end]])
            found = bisect(lambda at: analog.magnitude(1j * np.exp(at)), from_db(-loss), *bounds)
            return math.exp(found[0])

        return 1.0 if start == 0 else crossing(self.ripple), crossing(self.attenuation)

    def _too_sharp(self, family: str, selectivity: float) -> StageError:
        needed, elliptic = (
            math.ceil(self._unrounded_order(each, selectivity) or 0)
            for each in (family, "elliptic")
        )
        problem = f"as {family}, this needs order {max(needed, MAX_ORDER + 1):,}"
        if not needed:
            problem = f"no {family} filter falls this fast"
        other = f", or use family=elliptic (order {elliptic})" if elliptic < MAX_ORDER else ""
        return StageError(
            f"{problem}, and the highest order is {MAX_ORDER}; move the edges apart, allow more "
            f"ripple or less attenuation{other}"
        )
