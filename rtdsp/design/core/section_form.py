"""A section with its bilinear transform undone, which shows its type and holds at any rate."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.design.core.sections import Section, section, section_responses, stack

# Differences this far below a filter's highest gain are not heard.
_FLOOR = 10 ** (-30 / 20)


@dataclass(frozen=True)
class AnalogForm:
    """(high·s² + mid·s/q + low)/(s² + s/q + 1), with s = j at the poles' frequency.

    Without `q` it is of first order: (high·s + low)/(s + 1).
    """

    warped: float  # tan(π·f/rate) for the poles' frequency f
    q: float | None
    low: float
    mid: float
    high: float

    @classmethod
    def of(cls, row: Section) -> "AnalogForm":
        """The analog form of a section, which must be stable."""
        b0, b1, b2, _, a1, a2 = row
        at_dc, at_nyquist = 1 + a1 + a2, 1 - a1 + a2
        low, high = (b0 + b1 + b2) / at_dc, (b0 - b1 + b2) / at_nyquist
        if b2 == a2 == 0:
            return cls(at_dc / at_nyquist, None, low, 0.0, high)
        q = math.sqrt(at_dc * at_nyquist) / (2 * (1 - a2))
        return cls(math.sqrt(at_dc / at_nyquist), q, low, (b0 - b2) / (1 - a2), high)

    def section(self) -> Section:
        warped = self.warped
        if self.q is None:
            low = self.low * warped
            return section((low + self.high, low - self.high), (warped + 1, warped - 1))

        def bilinear(low: float, mid: float, high: float) -> tuple[float, float, float]:
            low, mid = low * warped**2, mid * warped / (self.q or 1)
            return low + mid + high, 2 * (low - high), low - mid + high

        return section(bilinear(self.low, self.mid, self.high), bilinear(1, 1, 1))


def carry_over(sos: Floats, old_rate: float, new_rate: float) -> Floats:
    """Stable sections at another rate, each with its poles at the same frequency."""
    return stack(
        [_moved(AnalogForm.of(row), old_rate / new_rate).section() for row in sos.tolist()]
    )


def _moved(form: AnalogForm, ratio: float) -> AnalogForm:
    old = 2 * math.atan(form.warped)
    new = old * ratio
    if new > 0.98 * math.pi:
        # Poles past the new Nyquist frequency keep their effect on what lies well below it.
        return replace(form, warped=form.warped * ratio)
    q = form.q
    if q and math.isclose(form.low, form.high, rel_tol=0.01, abs_tol=1e-9):
        # Warping narrows a bell or a notch by sin(w)/w; undoing the change keeps its width in Hz.
        q *= math.sin(new) / (math.sin(old) * ratio)
    return replace(form, warped=math.tan(new / 2), q=q)


def largest_difference(
    old: Floats, old_rate: float, new: Floats, new_rate: float
) -> tuple[float, float]:
    """The largest difference of two cascades in the band that both carry, in dB, and its Hz."""
    top = min(20_000, 0.45 * old_rate, 0.45 * new_rate)
    hz = np.geomspace(top / 1000, top, 1024)
    before, after = (
        np.abs(section_responses(sos, 2 * np.pi * hz / rate)).prod(axis=0)
        for sos, rate in ((old, old_rate), (new, new_rate))
    )
    floor = max(_FLOOR * min(before.max(), 1), 1e-300)
    differences = 20 * np.abs(np.log10(np.maximum(after, floor) / np.maximum(before, floor)))
    return float(differences.max()), float(hz[differences.argmax()])
