from rtdsp.arrays import from_db
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.kinds import SWITCH, Number
from rtdsp.chain.stage import Notify, Stage, key
from rtdsp.chain.steps.clipper import ClipperStep


class Clipper(Stage):
    """Cuts off each sample at a ceiling, at once. It distorts, where a limiter does not."""

    type = "clipper"
    example = "ceiling=-1 soft=true"
    _linear = False

    ceiling: float = key(Number(-120, 60, "dB"), "the highest sample, in dBFS", default=0.0)
    soft: bool = key(SWITCH, "true bends towards the ceiling, by a cubic", default=False)

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        circuit.add(ClipperStep(channels, from_db(self.ceiling), self.soft))
