"""The everyday second-order stages."""

from collections.abc import Callable
from typing import ClassVar

from rtdsp.arrays import Floats
from rtdsp.chain.kinds import FREQUENCY, GAIN, QUALITY, SWITCH, Number
from rtdsp.chain.stage import Notify, SectionStage, key
from rtdsp.design.core.sections import Section, stack
from rtdsp.design.eq import cookbook
from rtdsp.design.eq.matched import Prototype, match, q_from_octaves


class CookbookStage(SectionStage):
    """One of the cookbook's sections."""

    freq: float = key(FREQUENCY, "the center")

    def _q(self, rate: float) -> float:
        raise NotImplementedError


class Matchable(CookbookStage):
    """A bell or a shelf."""

    _biquad: ClassVar[Callable[[float, float, float, float], Section]]
    _analog: ClassVar[Callable[..., Prototype]]
    _listed_last = ("matched", *CookbookStage._listed_last)

    gain: float = key(GAIN, "at the center")
    matched: bool = key(SWITCH, "keeps the analog shape up to 20 kHz", default=False)

    def _prototype(self, rate: float) -> Prototype:
        return type(self)._analog(self.freq, self.gain, self._q(rate))

    def _sections(self, rate: float, notify: Notify) -> Floats:
        plain = stack([type(self)._biquad(self.freq, self.gain, self._q(rate), rate)])
        if not self.matched:
            return plain
        prototype = self._prototype(rate)
        sos, error_db = match(prototype, rate, fallback=plain)
        if error_db > prototype.tolerance_db:
            notify(f"at a rate of {rate:g} Hz it is up to {error_db:.1f} dB off its analog shape")
        return sos


class _Band(CookbookStage):
    q: float | None = key(QUALITY, "higher is narrower; 0.707 when absent", default=None)
    octaves: float | None = key(Number(0.0001, 20), "the width, in place of q", default=None)

    def _check(self) -> None:
        self._at_most_one("q", "octaves")

    def _idle_above_nyquist(self, rate: float) -> bool:
        return True

    def _q(self, rate: float) -> float:
        if self.octaves is not None:
            return cookbook.q_from_octaves(self.octaves, self.freq, rate)
        return self.q or cookbook.BUTTERWORTH_Q


class Peak(Matchable, _Band):
    """A bell that boosts or cuts around one frequency."""

    type = "peak"
    example = "freq=3000 gain=4 q=1.4"
    _biquad, _analog = cookbook.peak, Prototype.peak

    def _q(self, rate: float) -> float:
        if self.matched and self.octaves is not None:
            return q_from_octaves(self.octaves)
        return super()._q(rate)


class Notch(_Band):
    """Removes one frequency."""

    type = "notch"
    example = "freq=50 q=30"

    def _sections(self, rate: float, notify: Notify) -> Floats:
        return stack([cookbook.notch(self.freq, self._q(rate), rate)])


class Allpass(_Band):
    """Turns the phase around one frequency, and leaves every level alone."""

    type = "allpass"
    example = "freq=1000 q=0.7"

    def _sections(self, rate: float, notify: Notify) -> Floats:
        return stack([cookbook.allpass(self.freq, self._q(rate), rate)])


class _Shelf(Matchable):
    freq: float = key(FREQUENCY, "where the shelf has half its gain")
    gain: float = key(GAIN, "on the shelf")
    q: float | None = key(QUALITY, "above 0.707, the default, it overshoots", default=None)
    slope: float | None = key(
        Number(0.001, 100), "in place of q; above 1 it overshoots", default=None
    )

    def _check(self) -> None:
        self._at_most_one("q", "slope")
        if self.slope is not None:
            cookbook.q_from_slope(self.slope, self.gain)

    def _q(self, rate: float) -> float:
        if self.slope is not None:
            return cookbook.q_from_slope(self.slope, self.gain)
        return self.q or cookbook.BUTTERWORTH_Q


class Lowshelf(_Shelf):
    """Boosts or cuts everything below a frequency."""

    type = "lowshelf"
    example = "freq=120 gain=4"
    _biquad, _analog = cookbook.lowshelf, Prototype.lowshelf


class Highshelf(_Shelf):
    """Boosts or cuts everything above a frequency."""

    type = "highshelf"
    example = "freq=8000 gain=3"
    _biquad, _analog = cookbook.highshelf, Prototype.highshelf

    def _idle_above_nyquist(self, rate: float) -> bool:
        return True
