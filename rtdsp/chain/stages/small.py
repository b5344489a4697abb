"""The small filters of a first course: simple sections, placed roots and the moving average."""

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.kinds import FREQUENCY, Choice, Number
from rtdsp.chain.stage import Notify, SectionStage, key
from rtdsp.chain.steps import Convolution
from rtdsp.design.classical import small
from rtdsp.design.classical.prototypes import MAX_ORDER, SHAPES
from rtdsp.design.core.pairing import to_sections
from rtdsp.design.core.roots import Roots
from rtdsp.design.core.sections import stack
from rtdsp.errors import StageError

# Below this radius, the rules of thumb are more than about 5% out.
_TRUSTED_RADIUS = 0.9
# An average of a higher order runs faster as a convolution than as sections.
_LONGEST_CASCADED = 16


class _Shaped(SectionStage):
    shape: str = key(Choice(SHAPES), "what it passes")
    freq: float = key(FREQUENCY, "the 3 dB point, or the center of a band")
    bandwidth: float | None = key(FREQUENCY, "between a band's 3 dB points", default=None)

    def _check(self) -> None:
        if self.shape.startswith("band") and self.bandwidth is None:
            raise StageError(f"a {self.shape} needs bandwidth, in Hz")
        if not self.shape.startswith("band") and self.bandwidth is not None:
            raise StageError(f"a {self.shape} has no bandwidth; remove it")

    def _idle_above_nyquist(self, rate: float) -> bool:
        return self.shape in ("lowpass", "bandstop") and self.freq >= rate / 2


class Simple(_Shaped):
    """First- or second-order sections with exact 3 dB points, however many are cascaded."""

    type = "simple"
    example = "shape=lowpass freq=1600 sections=4"

    sections: int = key(Number(1, MAX_ORDER, whole=True), "equal sections in series", default=1)

    def _alpha(self, rate: float) -> float:
        return small.simple_alpha(self.shape, self.bandwidth or self.freq, self.sections, rate)

    def _sections(self, rate: float, notify: Notify) -> Floats:
        return stack([small.simple(self.shape, self._alpha(rate), self.freq, rate)] * self.sections)


class Placement(_Shaped):
    """Poles and zeros placed by the rules of thumb; good for narrow bands."""

    type = "placement"
    example = "shape=bandstop freq=50 bandwidth=4"

    def _roots(self, rate: float) -> Roots:
        return small.placement(self.shape, self.freq, self.bandwidth, rate)

    def _sections(self, rate: float, notify: Notify) -> Floats:
        placed = self._roots(rate)
        radius = abs(placed.poles[0])
        if radius < _TRUSTED_RADIUS:
            notify(
                f"the rule of thumb is rough at a pole radius of {radius:.3g}, below "
                f"{_TRUSTED_RADIUS}; the simple stage has exact 3 dB points"
            )
        return to_sections(placed)


class Average(SectionStage):
    """The moving average, or with alternating signs, the pulse cancellers."""

    type = "average"
    example = "length=8"

    length: int = key(Number(1, 65536, whole=True), "the samples in each average")
    shape: str = key(Choice(SHAPES[:2]), "highpass alternates the signs", default="lowpass")
    sections: int = key(Number(1, 16, whole=True), "equal averages in series", default=1)

    def _sections(self, rate: float, notify: Notify) -> Floats:
        return to_sections(
            small.average_roots(self.length, self.sections, self.shape == "highpass")
        )

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        if (self.length - 1) * self.sections <= _LONGEST_CASCADED:
            super()._realize(circuit, channels, notify)
        else:
            taps = small.average_taps(self.length, self.sections, self.shape == "highpass")
            circuit.add(Convolution(channels, taps[np.newaxis]))
