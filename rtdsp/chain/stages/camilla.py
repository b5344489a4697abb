"""CamillaDSP's compressor and gate, which smooth the decibels of the sum of their channels."""

import math
from collections.abc import Sequence

from rtdsp.arrays import from_db
from rtdsp.chain.channels import CHANNELS, select
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.kinds import Number, Ratio, Reduction
from rtdsp.chain.stage import Notify, Stage, key
from rtdsp.chain.steps.follower import FollowerBand, FollowerStep, SideChainDetector
from rtdsp.design.compat.following import FollowerCurve
from rtdsp.design.levels.dynamics import one_pole
from rtdsp.errors import StageError
from rtdsp.text import counted

_TIME = Number(0, 600_000, "ms", above_low=True)
# As in CamillaDSP, both start at a level that gives no reduction.
_GATE_START_DB, _COMPRESSOR_START_DB = 0.0, -100.0


class _Summing(Stage):
    _linear = False
    _for_compatibility = True
    _listed_last = ("attack", "release", "key", *Stage._listed_last)

    threshold: float = key(Number(-200, 60, "dB"), "of the level of the sum", default=-25.0)
    attack: float = key(_TIME, "how quickly the level rises", default=25.0)
    release: float = key(_TIME, "how slowly the level falls", default=1000.0)
    key: Sequence[int | str] | None = key(
        CHANNELS, "the channels whose sum it hears; its own when absent", default=None
    )

    def _curve_and_makeup(self) -> tuple[FollowerCurve, float]:
        raise NotImplementedError

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        keys, absent = select(self.key or (), circuit.outputs, circuit.speakers)
        if absent:
            count = counted(circuit.outputs, "channel")
            raise StageError(f"audio of {count} has no channel {absent[0]} for a key")
        curve, makeup = self._curve_and_makeup()
        keys, frames_per_ms = keys or channels, circuit.rate / 1000
        band = FollowerBand(
            curve,
            (SideChainDetector("sum", keys, (1.0,) * len(keys), channels),),
            "decibels",
            attack=one_pole(self.attack * frames_per_ms),
            release=one_pole(self.release * frames_per_ms),
            initial_level=_GATE_START_DB if curve.switches else _COMPRESSOR_START_DB,
            release_floor=-math.inf,
            wet=from_db(makeup),
        )
        circuit.add(FollowerStep(channels, (band,), circuit.rate))


class CamillaCompressor(_Summing):
    """CamillaDSP's Compressor. Two equal channels read 6 dB higher than one."""

    type = "camilla-compressor"
    example = "threshold=-25 ratio=5"

    ratio: float = key(Ratio(1, 1e6), "the dB in for each dB out, above it", default=4.0)
    makeup: float = key(Number(-120, 120, "dB"), "gain after the compression", default=0.0)

    def _curve_and_makeup(self) -> tuple[FollowerCurve, float]:
        return FollowerCurve("compress", self.threshold, self.ratio, range=math.inf), self.makeup


class CamillaGate(_Summing):
    """CamillaDSP's NoiseGate, whose gain jumps at the threshold."""

    type = "camilla-gate"
    example = "threshold=-50 range=20"

    range: float = key(Reduction(0, 1000, "dB"), "how far it turns down", default=20.0)

    def _curve_and_makeup(self) -> tuple[FollowerCurve, float]:
        return FollowerCurve("gate", self.threshold, range=self.range), 0.0
