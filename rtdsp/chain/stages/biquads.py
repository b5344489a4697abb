"""The everyday second-order stages."""

from rtdsp.arrays import Floats
from rtdsp.chain.kinds import FREQUENCY, GAIN, QUALITY, Number
from rtdsp.chain.stage import Notify, SectionStage, key
from rtdsp.design import cookbook
from rtdsp.design.sections import stack


class Biquad(SectionStage):
    """One of the cookbook's sections."""

    freq: float = key(FREQUENCY, "the center")

    def _q(self, rate: float) -> float:
        raise NotImplementedError


class _Band(Biquad):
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


class Peak(_Band):
    """A bell that boosts or cuts around one frequency."""

    type = "peak"
    example = "freq=3000 gain=4 q=1.4"

    gain: float = key(GAIN, "at the center")

    def _sections(self, rate: float, notify: Notify) -> Floats:
        return stack([cookbook.peak(self.freq, self.gain, self._q(rate), rate)])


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


class _Shelf(Biquad):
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

    def _sections(self, rate: float, notify: Notify) -> Floats:
        return stack([cookbook.lowshelf(self.freq, self.gain, self._q(rate), rate)])


class Highshelf(_Shelf):
    """Boosts or cuts everything above a frequency."""

    type = "highshelf"
    example = "freq=8000 gain=3"

    def _idle_above_nyquist(self, rate: float) -> bool:
        return True

    def _sections(self, rate: float, notify: Notify) -> Floats:
        return stack([cookbook.highshelf(self.freq, self.gain, self._q(rate), rate)])
