"""A picture as plain data, which the terminal and matplotlib both draw."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from rtdsp.arrays import Floats

Style = Literal["line", "wave", "thin", "stems", "dots", "poles", "zeros", "guide"]
_MOST_POINTS = 6000


@dataclass(frozen=True)
class Axis:
    unit: str
    low: float
    high: float
    log: bool = False
    step: float | None = None  # the spacing of the ticks, where round decimals would be wrong

    @classmethod
    def around(cls, unit: str, values: ArrayLike, least_span: float) -> Self:
        """Returns an axis that spans every finite value, with a margin."""
        flat = np.ravel(values)
        finite = flat[np.isfinite(flat)]
        low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
        reach = max(high - low, least_span, 1e-300) * 0.56
        return cls(unit, (low + high) / 2 - reach, (low + high) / 2 + reach)

    def share(self, values: ArrayLike) -> Floats:
        """Maps `values` to positions along the axis, from 0 at its low end to 1 at its high end."""
        place = np.log if self.log else np.asarray
        start, end = place(self.low), place(self.high)
        return np.asarray((place(values) - start) / (end - start), dtype=np.float64)

    def ticks(self, most: int) -> dict[float, str]:
        """Returns at most `most` round values, with their labels."""
        if self.log and self.high > 8 * self.low:
            decades = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
            choices = [
                [digit * 10.0**power for power in decades[::stride] for digit in digits]
                for digits, stride in (((1, 2, 5), 1), ((1,), 1), ((1,), 2), ((1,), 4))
            ]
        else:
            size = 10 ** math.floor(math.log10((self.high - self.low) / most))
            steps = (
                [self.step * n for n in (1, 2)]
                if self.step
                else [size * n for n in (1, 2, 5, 10, 20)]
            )
            choices = [
                [n * step for n in range(int(self.low // step), int(self.high // step) + 2)]
                for step in steps
            ]
        for choice in choices:
            values = [value for value in choice if -1e-9 <= self.share(value) <= 1 + 1e-9]
            if len(values) <= most:
                break
        return {value: self._label(value) for value in values}

    def _label(self, value: float) -> str:
        if self.log and value >= 1000:
            return f"{value / 1000:.7g}k"
        if 1e-5 < max(-self.low, self.high) < 1e6:
            return np.format_float_positional(value + 0.0, 7, fractional=False, trim="-")
        return f"{value:z.4g}"


@dataclass(frozen=True)
class Trace:
    """One curve or set of points. A NaN in `y` leaves a gap."""

    x: Floats
    y: Floats
    label: str = ""
    color: int = 0
    style: Style = "line"


@dataclass(frozen=True)
class Region:
    """An area that a specification forbids the response to enter."""

    left: float
    right: float
    bottom: float
    top: float


@dataclass(frozen=True)
class Subplot:
    title: str
    x: Axis
    y: Axis
    traces: Sequence[Trace]
    forbidden: Sequence[Region] = ()
    notes: Sequence[tuple[float, float, str]] = ()  # short texts, each beside a point
    square: bool = False
    wide: bool = False  # whether it takes a whole row
    legend: bool = False  # whether it needs its own legend, as its colors differ in meaning


@dataclass
class Picture:
    title: str
    panels: list[Subplot] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def rows(self, columns: int) -> list[list[Subplot]]:
        """Arranges the panels in rows. Those over frequency never share a row with other kinds."""
        rows = []
        for _, group in itertools.groupby(
            self.panels, lambda panel: (panel.wide, panel.x.log, panel.legend)
        ):
            panels = list(group)
            length = 1 if panels[0].wide else min(columns, 3 if len(panels) == 3 else 2)
            rows += [panels[at : at + length] for at in range(0, len(panels), length)]
        return rows


def thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Reduces a long curve to the minimum and maximum of each stretch, which looks the same."""
    if len(x) <= _MOST_POINTS:
        return x, y
    starts = np.linspace(0, len(x), _MOST_POINTS // 2, endpoint=False).astype(int)
    extremes = np.stack([np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)], axis=1)
    return np.repeat(x[starts], 2), extremes.ravel()


def time_axis(first: int, frames: int, rate: float) -> tuple[Axis, Floats]:
    """Returns a time axis in ms or s, whichever suits, and the time of each frame on it."""
    unit, scale = ("ms", 1000) if first + frames < 2 * rate else ("s", 1)
    times = (first + np.arange(frames, dtype=np.float64)) * scale / rate
    margin = 0.015 * frames * scale / rate
    return Axis(f"Time ({unit})", times[0] - margin, times[-1] + margin), times
