"""The logarithmic frequency axis that every plot shares."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rtdsp.arrays import Floats
from rtdsp.text import short_hz
from rtdsp.tui.canvas import Canvas

DECADES: tuple[float, ...] = (100, 1000, 10_000)
# In the order in which they claim room.
_LABELLED = (*DECADES, 20, 20_000, 50, 500, 5000, 200, 2000)


@dataclass(frozen=True)
class HzAxis:
    low: float
    high: float
    left: int
    width: int

    def x(self, hz: ArrayLike) -> Floats:
        """In cells from the axis's start."""
        shares = np.log(np.divide(hz, self.low)) / math.log(self.high / self.low)
        return np.asarray(shares * self.width)

    def column(self, hz: float) -> int:
        return self.left + min(int(self.x(hz)), self.width - 1)

    def centers(self) -> Floats:
        """The frequency in the middle of each cell."""
        return np.geomspace(self.low, self.high, 2 * self.width + 1)[1::2]

    def holds(self, hz: float) -> bool:
        return self.low <= hz <= self.high

    def label(self, canvas: Canvas, y: int, first: tuple[float, ...] = ()) -> dict[float, int]:
        """Writes the labels that fit, and tells where each starts."""
        taken: set[int] = set()
        starts = {}
        for hz in filter(self.holds, (*first, *_LABELLED)):
            text = short_hz(hz)
            start = min(self.column(hz) - len(text) // 2, self.left + self.width - len(text))
            if taken.isdisjoint(range(start - 1, start + len(text) + 1)):
                taken.update(range(start, start + len(text)))
                canvas.write(start, y, text, canvas.palette.muted)
                starts[hz] = start
        return starts
