"""Builds any section out of the biquads that every release of PipeWire runs alike.

Older releases have no node for coefficients, fix a shelf's Q at 0.707, and take a pass filter's Q
for decibels. All agree on peaks, notches, all-passes and band-passes, and on the other shapes at a
Q of 0.707. A peak at the frequency of a pair of poles or zeros changes that pair's Q to any other.

From 1.6 on, PipeWire silently limits a biquad's Q and gain. Two peaks within those limits give a
pair of poles a Q of up to 31.6; a sharper pair cannot be made.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from rtdsp.design.core.section_form import AnalogForm
from rtdsp.design.core.sections import Section
from rtdsp.design.eq.cookbook import BUTTERWORTH_Q
from rtdsp.formats.common.cookbook_match import Cookbook, unwarped

PASSES = ("lowpass", "highpass")
HIGHEST_Q, _LOWEST_DB, _HIGHEST_DB = 10, -120, 20
# A term below this fraction of a section's largest gain is only rounding error.
_NOTHING = 1e-9
# Past this ratio of low to high gain, a shelf's poles and zeros are beyond single precision.
_STEEPEST_SHELF = 1e4


@dataclass(frozen=True)
class PortableBiquad:
    shape: str
    freq: float
    q: float = BUTTERWORTH_Q
    gain: float | None = None

    @property
    def is_within_limits(self) -> bool:
        q, gain = round(self.q, 6), round(self.gain or 0, 6)
        return q <= HIGHEST_Q and _LOWEST_DB <= gain <= _HIGHEST_DB


@dataclass(frozen=True)
class Portable:
    """Biquads in series, followed by the weighted sum of the parallel `branches`, if any."""

    series: list[PortableBiquad]
    branches: list[tuple[PortableBiquad, float]]
    level: float = 1.0

    @property
    def is_within_limits(self) -> bool:
        return all(biquad.is_within_limits for biquad in self.series)


def suits_any_rate(section: Cookbook | Section) -> bool:
    """Whether the biquads depend on Hz, dB and Q alone. AutoEq's shelf Q of 0.7 counts as 0.707."""
    return isinstance(section, Cookbook) and (
        not section.shape.endswith("shelf") or math.isclose(section.q, BUTTERWORTH_Q, abs_tol=0.008)
    )


def portable(section: Cookbook | Section, rate: float) -> Portable:
    """Returns the simplest form within PipeWire 1.6's limits, or else the simplest of all."""
    forms = list(_forms(section, rate))
    return next((form for form in forms if form.is_within_limits), forms[0])


def _forms(section: Cookbook | Section, rate: float) -> Iterator[Portable]:
    if isinstance(section, Cookbook) and suits_any_rate(section):
        shape, freq, q = section.shape, section.freq, section.q
        if shape in PASSES:
            yield Portable([PortableBiquad(shape, freq), *_change_q(freq, BUTTERWORTH_Q, q)], [])
        else:
            yield Portable([PortableBiquad(shape, freq, q, section.gain)], [])
    form = AnalogForm.of(section.row if isinstance(section, Cookbook) else section)
    if form.q is None:  # Multiply a first-order section by (s + 1)/(s + 1).
        form = replace(form, q=0.5, mid=(form.low + form.high) / 2)
    poles, q = unwarped(form.warped, rate), form.q or 0.5
    series = _change_q(poles, BUTTERWORTH_Q, q)
    if form.high and 1 / _STEEPEST_SHELF < form.low / form.high < _STEEPEST_SHELF:
        apart = math.sqrt(form.low / form.high)
        zeros = _zeros(unwarped(form.warped * apart, rate), form.mid / (form.high * apart * q))
        middle, db = unwarped(form.warped * math.sqrt(apart), rate), 40 * math.log10(apart)
        shelf = [PortableBiquad("lowshelf", middle, gain=db)] if round(db, 6) else []
        yield Portable([*shelf, *series, *zeros], [], form.high)
        # Cutting the highs, at a higher level, is the same as boosting the lows.
        yield Portable(
            [PortableBiquad("highshelf", middle, gain=-db), *series, *zeros], [], form.low
        )
    gains = {"lowpass": form.low, "bandpass": form.mid * BUTTERWORTH_Q / q, "highpass": form.high}
    least = _NOTHING * max(map(abs, gains.values()))
    yield Portable(
        series, [(PortableBiquad(s, poles), g) for s, g in gains.items() if abs(g) >= least]
    )


def _zeros(freq: float, damping: float) -> list[PortableBiquad]:
    """Returns biquads that replace a pair of zeros of Q 0.707 by a pair of Q 1/damping."""
    if abs(damping) < _NOTHING:
        return [PortableBiquad("notch", freq)]
    mirrored = [PortableBiquad("allpass", freq, -1 / damping)] if damping < 0 else []
    return _change_q(freq, 1 / abs(damping), BUTTERWORTH_Q) + mirrored


def _change_q(freq: float, zeros: float, poles: float) -> list[PortableBiquad]:
    """Returns the peak whose zeros and poles have these Qs, split up if it boosts too much."""
    if math.isclose(zeros, poles, rel_tol=1e-7):
        return []
    between = poles / 10 ** (_HIGHEST_DB / 20)
    if zeros < between and _peak(freq, between, poles).is_within_limits:
        return [*_change_q(freq, zeros, between), _peak(freq, between, poles)]
    return [_peak(freq, zeros, poles)]


def _peak(freq: float, zeros: float, poles: float) -> PortableBiquad:
    return PortableBiquad("peak", freq, math.sqrt(zeros * poles), 20 * math.log10(poles / zeros))
