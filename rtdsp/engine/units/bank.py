"""The unit of a parallel filter bank."""

from typing import Self

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.steps import Parallel
from rtdsp.design.core.sections import section_responses
from rtdsp.engine.layout.plan import Handover
from rtdsp.engine.layout.units import A1, A2, B0, BANK_BANDS, TABLE_ROWS, Pass
from rtdsp.engine.native.struct import zeros
from rtdsp.engine.units.base import PROBE_ANGLES, Unit
from rtdsp.engine.units.lanes import Lane, adjacent_groups, hand_over_lane, lanes_of


class BankUnit(Unit):
    kernel = "run_bank"

    def __init__(self, step: Parallel, inputs: int) -> None:
        super().__init__(inputs, step.channels, step.bands, step.gains)
        self._step = step

    def __bool__(self) -> bool:
        return bool(self._step.gains.any())

    def _structures(self) -> list[Pass]:
        passes = []
        self._lanes: dict[int, list[Lane]] = {channel: [] for channel in self._step.channels}
        for group in adjacent_groups(self._step.channels, (2, 1)):
            for start in range(0, len(self._step.bands), BANK_BANDS):
                bands = self._step.bands[start : start + BANK_BANDS]
                weights = self._step.gains[start : start + BANK_BANDS] * bands[:, 0]
                table = zeros((TABLE_ROWS, BANK_BANDS * len(group)))
                for offset, channel in enumerate(group):
                    columns = slice(offset, len(bands) * len(group), len(group))
                    table[[B0, A1, A2], columns] = weights, bands[:, 4], bands[:, 5]
                    self._lanes[channel] += lanes_of(table)[columns]
                passes.append(Pass(group[0], len(group), table))
        return passes

    def magnitudes(self) -> Floats:
        magnitudes = np.ones((self.inputs, len(PROBE_ANGLES)))
        added = self._step.gains @ section_responses(self._step.bands, PROBE_ANGLES)
        magnitudes[list(self._step.channels)] = np.abs(1 + added)
        return magnitudes

    def inherit(self, old: Self, same_input: bool) -> list[Handover]:
        if not same_input or old._step.bands.tobytes() != self._step.bands.tobytes():
            return []
        return [
            hand_over_lane(was, now)
            for channel in self._lanes.keys() & old._lanes.keys()
            for was, now in zip(old._lanes[channel], self._lanes[channel], strict=True)
        ]
