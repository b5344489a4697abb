import math

from rtdsp.chain.budget import require_within_budget
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.kinds import SWITCH, Number
from rtdsp.chain.stage import Notify, Stage, key
from rtdsp.chain.steps import Cascade, DelayLine
from rtdsp.design.fir.interpolation import fractional_delay


class Delay(Stage):
    """Holds the sound back, by whole samples unless it is fractional."""

    type = "delay"
    example = "ms=1.5 channels=R"

    ms: float | None = key(Number(0, 10_000, "ms"), "the delay", default=None)
    samples: float | None = key(Number(0, 2_000_000), "in place of ms", default=None)
    fractional: bool = key(SWITCH, "true delays between samples, by an all-pass", default=False)

    def _check(self) -> None:
        self._exactly_one("ms", "samples")

    def _samples_at(self, rate: float) -> float:
        return self.samples or (self.ms or 0) * rate / 1000

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        exact = self._samples_at(circuit.rate)
        require_within_budget(exact)  # at an absurd rate it is infinite
        whole = math.floor(exact + 0.5)
        if self.fractional and abs(exact - whole) > 1e-6:
            whole, allpass = fractional_delay(exact)
            circuit.add(Cascade(channels, allpass))
        elif self.samples and exact != whole:
            notify(f"rounded to {whole} samples; fractional=true keeps {exact:g}")
        circuit.add(DelayLine(channels, whole))
