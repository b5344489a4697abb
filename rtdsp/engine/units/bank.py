from typing import Self

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.steps import Parallel
from rtdsp.design.core.sections import section_responses
from rtdsp.engine.layout.plan import Carry
from rtdsp.engine.layout.units import (
    A1,
    A2,
    B0,
    BANK_BANDS,
    TABLE_ROWS,
    Pass,
)
from rtdsp.engine.native.struct import zeros
from rtdsp.engine.units.base import PROBES, Unit
from rtdsp.engine.units.lanes import Lane, carry, lanes_of, neighbours


class BankUnit(Unit):
    kernel = "run_bank"

    def __init__(self, step: Parallel, inputs: int) -> None:
        super().__init__(inputs, step.channels, step.bands, step.gains)
        self._step = step

    def __bool__(self) -> bool:
        return bool(self._step.gains.any())

    def _parts(self) -> list[Pass]:
        passes = []
        self._lanes: dict[int, list[Lane]] = {channel: [] for channel in self._step.channels}
        for group in neighbours(self._step.channels, (2, 1)):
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

    def levels(self) -> Floats:
        levels = np.ones((self.inputs, len(PROBES)))
        added = self._step.gains @ section_responses(self._step.bands, PROBES)
        levels[list(self._step.channels)] = np.abs(1 + added)
        return levels

    def inherit(self, old: Self, same_input: bool) -> list[Carry]:
        if not same_input or old._step.bands.tobytes() != self._step.bands.tobytes():
            return []
        return [
            carry(was, now)
            for channel in self._lanes.keys() & old._lanes.keys()
            for was, now in zip(old._lanes[channel], self._lanes[channel], strict=True)
        ]
