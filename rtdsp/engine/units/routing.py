"""The units of delay lines and of mixers."""

import numpy as np

from rtdsp.chain.steps import DelayLine, Matrix
from rtdsp.engine.layout.units import DelayData, MixerRow
from rtdsp.engine.native.struct import zeros
from rtdsp.engine.units.base import Unit


class DelayUnit(Unit):
    kernel = "run_delay"

    def __init__(self, step: DelayLine, inputs: int) -> None:
        super().__init__(inputs, (step.channels, step.frames))
        self._step = step
        self.fill_frames = step.frames

    def __bool__(self) -> bool:
        return bool(self._step.frames and self._step.channels)

    def _structures(self) -> list[DelayData]:
        frames = self._step.frames
        return [DelayData(channel, frames, zeros(frames)) for channel in self._step.channels]


class MixerUnit(Unit):
    kernel = "run_mixer"

    def __init__(self, step: Matrix, inputs: int) -> None:
        super().__init__(inputs, (), step.gains)
        self._gains = step.gains
        self.outputs = len(step.gains)

    def __bool__(self) -> bool:
        return not np.array_equal(self._gains, np.eye(self.inputs))

    def _structures(self) -> list[MixerRow]:
        rows = ((row, np.flatnonzero(row).astype(np.int64)) for row in self._gains)
        return [MixerRow(len(sources), sources, row[sources]) for row, sources in rows]
