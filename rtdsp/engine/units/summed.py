from typing import Self

import numpy as np

from rtdsp.chain.steps import SummedDynamics
from rtdsp.design.levels.dynamics import share_per_frame
from rtdsp.engine.layout.instant import SummedData
from rtdsp.engine.layout.plan import Carry
from rtdsp.engine.units.base import Unit, carry_field

# As in CamillaDSP, both start with no reduction.
_GATE_START_DB, _COMPRESSOR_START_DB = 0.0, -100.0


class SummedUnit(Unit):
    kernel = "run_summed"
    meters = 1

    def __init__(self, step: SummedDynamics, inputs: int) -> None:
        (band,) = step.bands
        super().__init__(inputs, (step.channels, step.keys, band.curve, band.timing, band.wet))
        self._step, self._band = step, band

    def _parts(self) -> list[SummedData]:
        step, curve, timing = self._step, self._band.curve, self._band.timing
        data = SummedData(
            key_count=len(step.keys),
            keys=np.array(step.keys, dtype=np.int64),
            channel_count=len(step.channels),
            channels=np.array(step.channels, dtype=np.int64),
            attack=share_per_frame(timing.attack),
            release=share_per_frame(timing.release),
            hurry=share_per_frame(step.catch_up),
            side=-1 if curve.expands else 1,
            threshold=curve.threshold,
            slope=curve.slope,
            range=curve.range,
            makeup=self._band.wet,
            level=_GATE_START_DB if curve.expands else _COMPRESSOR_START_DB,
        )
        return [data]

    def inherit(self, old: Self, same_input: bool) -> list[Carry]:
        if same_input and old._step.keys == self._step.keys:
            self.parts[0].hurry = 0
        return [carry_field(old.parts[0], self.parts[0], "level")]
