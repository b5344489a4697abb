"""The logarithmic frequency axis that every plot shares, and a plot of levels over it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtdsp.arrays import Floats
from rtdsp.plots.braille import braille
from rtdsp.text import short_hz
from rtdsp.tui.canvas import Canvas, line_dots

DECADES: tuple[float, ...] = (100, 1000, 10_000)
# Where labels would overlap, the earlier in this list wins.
_LABELLED = (*DECADES, 20, 20_000, 50, 500, 5000, 200, 2000)


@dataclass(frozen=True)
class HzAxis:
    low: float
    high: float
    left: int
    width: int

    def x(self, hz: ArrayLike) -> Floats:
        """Returns the position of each frequency, in cells from the start of the axis."""
        shares = np.log(np.divide(hz, self.low)) / math.log(self.high / self.low)
        return np.asarray(shares * self.width)

    def column(self, hz: float) -> int:
        return self.left + min(int(self.x(hz)), self.width - 1)

    def centers(self) -> Floats:
        """Returns the frequency at the middle of each cell."""
        return np.geomspace(self.low, self.high, 2 * self.width + 1)[1::2]

    def ratio(self, cells: float) -> float:
        """Returns the ratio of two frequencies that are `cells` apart."""
        return float((self.high / self.low) ** (cells / self.width))

    def holds(self, hz: float) -> bool:
        return self.low <= hz <= self.high

    def label(
        self, canvas: Canvas, y: int, first: dict[float, str] | None = None
    ) -> dict[float, int]:
        """Writes the labels that fit, beginning with `first`, and returns where each starts."""
        first = first or {}
        taken: set[int] = set()
        starts = {}
        for hz in filter(self.holds, (*first, *_LABELLED)):
            text = first.get(hz) or short_hz(hz)
            start = min(self.column(hz) - len(text) // 2, self.left + self.width - len(text))
            if taken.isdisjoint(range(start - 1, start + len(text) + 1)):
                taken.update(range(start, start + len(text)))
                canvas.write(start, y, text, canvas.palette.muted)
                starts[hz] = start
        return starts


@dataclass(frozen=True)
class Plot:
    """A dB plot. Rows and columns count from the canvas's corner, and arrays from the plot's."""

    axis: HzAxis
    top: int
    rows: int
    db_per_row: float

    @property
    def zero(self) -> int:
        return self.top + (self.rows - 1) // 2

    def row(self, db: float) -> int:
        """Returns the plot's row that is nearest to `db`."""
        return min(max(self.zero - round(db / self.db_per_row), self.top), self.top + self.rows - 1)

    def db_at(self, row: int) -> float:
        return (self.zero - row) * self.db_per_row

    def holds(self, column: int, row: int) -> bool:
        return 0 <= column - self.axis.left < self.axis.width and 0 <= row - self.top < self.rows

    def line(self, hz: Floats, db: Floats) -> NDArray[np.uint32]:
        # 0 dB lies in the middle of a dot, or the least ripple would show as steps.
        y = self.zero - self.top + 5 / 8 - db / self.db_per_row
        return braille(line_dots(self.axis.x(hz), y, self.axis.width, self.rows))

    def cells(self, db: Floats) -> NDArray[np.bool_]:
        """Marks the cell that each column's level falls in."""
        return np.asarray(self._steps == np.round(db / self.db_per_row))

    def from_zero(self, db: Floats) -> NDArray[np.bool_]:
        """Marks the cells between 0 dB and each column's level."""
        steps = db / self.db_per_row
        reached = (self._steps * steps >= 0) & (np.abs(self._steps) < np.abs(steps) + 0.1)
        return np.asarray(reached & (np.abs(steps) > 0.5))

    @property
    def _steps(self) -> NDArray[np.int64]:
        return self.zero - self.top - np.arange(self.rows)[:, np.newaxis]
