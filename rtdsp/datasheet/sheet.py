"""The data sheet of one stage at one sample rate: its coefficients, roots and measurements."""

import functools
import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from rtdsp.arrays import Complexes, Floats, to_db
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.classical import Spec
from rtdsp.chain.stages.equalizers import Graphic
from rtdsp.chain.transfer import Transfer, transfer
from rtdsp.design.classical.specification import Verdict
from rtdsp.design.core.roots import Roots, roots_of_sections
from rtdsp.design.core.sections import angle, section_poles
from rtdsp.errors import StageError
from rtdsp.text import plain

MOST_EDGES = 32
_JSON_VERSION = 1
_PLACED_KEYS = ("freq", "low", "high", "centers", "passband", "stopband")


@dataclass(frozen=True)
class MeasuredLevels:
    peak_db: float
    peak_hz: float
    edges_hz: list[float]  # where the response is 3 dB below its peak


@dataclass(frozen=True)
class Sheet:
    filter: Transfer

    @classmethod
    def of(cls, stage: Stage, rate: float) -> Self:
        """Designs the stage. A frequency too high for `rate` is refused; a chain would skip it."""
        placed = [getattr(stage, name, None) or () for name in _PLACED_KEYS]
        for hz in np.hstack([stage._centers()] if isinstance(stage, Graphic) else placed):
            angle(hz, rate)
        found = transfer(stage, rate)
        if not np.isfinite(np.append(found.b, found.a)).all():
            raise StageError("multiplied out, the coefficients overflow; use fewer sections")
        return cls(found)

    @property
    def title(self) -> str:
        text = plain(str(self.filter.stage))
        return f"{text[:200]}{'...' if len(text) > 200 else ''} at {self.filter.rate:.12g} Hz"

    @functools.cached_property
    def roots(self) -> Roots | None:
        sections = self.filter.sections
        return None if sections is None else roots_of_sections(sections)

    @property
    def largest_radius(self) -> float:
        return float(np.abs(section_poles(self.filter.sos)).max(initial=0))

    @functools.cached_property
    def levels(self) -> MeasuredLevels | None:
        """The peak and 3 dB points. An unstable filter has no steady response, and gives None."""
        if not self.filter.stable:
            return None
        probe, hertz = self.filter.probe(), self.filter.rate / (2 * math.pi)
        place, peak = probe.highest()
        # On a flat top, rounding error would place the peak, so prefer DC or the Nyquist frequency.
        ends = np.array([0, math.pi])
        place = [*ends[probe.magnitude(ends) >= peak * (1 - 1e-9)], place][0]
        edges = probe.crossings(peak * math.sqrt(0.5), MOST_EDGES)
        return MeasuredLevels(float(to_db(peak)), place * hertz, (edges * hertz).tolist())

    @functools.cached_property
    def verdicts(self) -> list[Verdict]:
        stage = self.filter.stage
        return stage._verdicts(self.filter.rate) if isinstance(stage, Spec) else []

    @property
    def expands_faithfully(self) -> bool:
        """Whether `b` and `a`, multiplied out in float64, still match the sections' response."""
        if len(self.filter.sos) < 2 or not self.filter.stable:
            return True
        angles = self.filter.probe().angles
        wanted, inverse = self.filter.magnitude(angles), np.exp(-1j * angles)
        with np.errstate(all="ignore"):
            got = np.polyval(self.filter.b[::-1], inverse) / np.polyval(
                self.filter.a[::-1], inverse
            )
        return bool(np.abs(np.abs(got) - wanted).max() <= 1e-3 * wanted.max())

    def to_dict(self) -> dict[str, object]:
        found, roots, levels = self.filter, self.roots, self.levels
        result: dict[str, object] = {
            "version": _JSON_VERSION,
            "stage": found.stage.to_dict(),
            "rate": found.rate,
            "order": found.order,
            "stable": found.stable,
            "b": _listed(found.b),
            "a": _listed(found.a),
            "sos": None if found.sections is None else _listed(found.sections),
            "zeros": roots and _pairs(roots.zeros),
            "poles": roots and _pairs(roots.poles),
            "gain": roots and roots.gain,
            "peak_db": levels and levels.peak_db,
            "edges_3db_hz": levels and levels.edges_hz,
        }
        if self.verdicts:
            result["requirements"] = [_requirement(verdict) for verdict in self.verdicts]
        return result


def _listed(values: Floats) -> object:
    return (values + 0.0).tolist()  # adding zero turns -0.0 into 0.0


def _pairs(roots: Complexes) -> object:
    return _listed(np.stack([roots.real, roots.imag], axis=1))


def _requirement(verdict: Verdict) -> dict[str, object]:
    band = verdict.band
    return {
        "band": band.name,
        "low_hz": band.low,
        "high_hz": band.high,
        "limit_db": -band.limit,
        "worst_db": verdict.worst_db,
        "worst_hz": verdict.worst_hz,
        "margin_db": verdict.margin_db,
        "met": verdict.met,
    }
