"""CamillaDSP's compressor and gate, which smooth the decibels of the sum of their channels."""

from collections.abc import Sequence

from rtdsp.arrays import from_db
from rtdsp.chain.channels import CHANNELS, select
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.kinds import Number, Ratio, Reduction
from rtdsp.chain.stage import Notify, Stage, key
from rtdsp.chain.steps import DynamicBand, SummedDynamics
from rtdsp.design.levels.dynamics import CATCH_UP_MS, GainCurve, Timing
from rtdsp.errors import StageError
from rtdsp.text import counted

_TIME = Number(0, 600_000, "ms", above_low=True)
_AT_ONCE = 1e12  # as the slope of a curve


class _Summing(Stage):
    _linear = False
    _listed_last = ("attack", "release", "key", *Stage._listed_last)

    threshold: float = key(Number(-200, 60, "dB"), "of the level of the sum", default=-25.0)
    attack: float = key(_TIME, "how quickly the level rises", default=25.0)
    release: float = key(_TIME, "how slowly the level falls", default=1000.0)
    key: Sequence[int | str] | None = key(
        CHANNELS, "the channels whose sum it hears; its own when absent", default=None
    )

    def _band(self, timing: Timing) -> DynamicBand:
        raise NotImplementedError

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        keys, absent = select(self.key or (), circuit.outputs, circuit.speakers)
        if absent:
            count = counted(circuit.outputs, "channel")
            raise StageError(f"audio of {count} has no channel {absent[0]} for a key")
        frames_per_ms = circuit.rate / 1000
        band = self._band(Timing(self.attack * frames_per_ms, self.release * frames_per_ms, 0, 0))
        catch_up = CATCH_UP_MS * frames_per_ms
        circuit.add(SummedDynamics(channels, (band,), True, 0.0, catch_up, keys or channels))


class CamillaCompressor(_Summing):
    """CamillaDSP's Compressor. Two equal channels read 6 dB higher than one."""

    type = "camilla-compressor"
    example = "threshold=-25 ratio=5"

    ratio: float = key(Ratio(1, 1e6), "the dB in for each dB out, above it", default=4.0)
    makeup: float = key(Number(-120, 120, "dB"), "gain after the compression", default=0.0)

    def _band(self, timing: Timing) -> DynamicBand:
        curve = GainCurve(self.threshold, 1 - 1 / self.ratio)
        return DynamicBand(curve, timing, wet=from_db(self.makeup))


class CamillaGate(_Summing):
    """CamillaDSP's NoiseGate, whose gain jumps at the threshold."""

    type = "camilla-gate"
    example = "threshold=-50 range=20"

    range: float = key(Reduction(0, 1000, "dB"), "how far it turns down", default=20.0)

    def _band(self, timing: Timing) -> DynamicBand:
        curve = GainCurve(self.threshold, _AT_ONCE, range=self.range, expands=True)
        return DynamicBand(curve, timing)
