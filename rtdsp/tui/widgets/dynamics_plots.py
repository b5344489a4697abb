"""Live plots of a nonlinear stage: its transfer curve, its gain reduction and its response."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtdsp.arrays import Complexes, Floats, to_db
from rtdsp.chain.curve import audible_range
from rtdsp.chain.metered import Metered
from rtdsp.chain.steps.dynamics import DynamicsStep
from rtdsp.design.core.sections import section_responses
from rtdsp.live.metering.gain_reduction import HISTORY_SECONDS, GainReductionMeters
from rtdsp.plots.braille import braille
from rtdsp.tui.axes import HzAxis
from rtdsp.tui.canvas import BOLD, Canvas, line_dots
from rtdsp.tui.themes import Palette

_MARGIN = 5
_POINTS = 240
_TITLE = "gain reduction, dB"
_DEPTHS_DB = (6, 12, 24, 48, 96, 144)


@dataclass(frozen=True)
class _Chart:
    """A frame on the canvas, with a row for its title above and one for its axis below."""

    canvas: Canvas
    left: int
    width: int
    low: float
    high: float

    @property
    def rows(self) -> int:
        return self.canvas.height - 2

    def y(self, values: Floats | float) -> Floats:
        """Converts values to cells from the frame's top. A value out of range falls outside."""
        return np.asarray(0.625 + (self.high - values) / (self.high - self.low) * (self.rows - 1))

    def frame(self, title: str, marks: Sequence[float]) -> None:
        canvas, palette = self.canvas, self.canvas.palette
        canvas.write(self.left, 0, title[: self.width], palette.text)
        for row, mark in {1 + int(self.y(mark)): mark for mark in marks}.items():
            canvas.write(self.left - _MARGIN, row, f"{mark:z{_MARGIN - 1}g}", palette.muted)
            if not palette.plain:
                canvas.write(self.left, row, "┈" * self.width, palette.faint)

    def label(self, share: float, text: str) -> None:
        x = min(max(round(share * self.width) - len(text) // 2, 0), self.width - len(text))
        self.canvas.write(self.left + x, self.rows + 1, text, self.canvas.palette.muted)

    def line(self, shares: Floats, values: Floats, ink: int, marks: int = BOLD) -> None:
        dots = line_dots(shares * self.width, self.y(values), self.width, self.rows)
        dots[:, : int(shares[0] * 2 * self.width)] = False
        self.canvas.put(self.left, 1, braille(dots), ink, marks)


def paint_dynamics(canvas: Canvas, stage: Metered, reductions: GainReductionMeters) -> None:
    filtered = isinstance(stage.step, DynamicsStep) and len(stage.step.sections) > 0
    # Cells are about twice as tall as they are wide.
    square = min(max(5 * canvas.height // 2, 32), canvas.width // (2 + filtered) + 2)
    rest = (canvas.width - square) // (1 + filtered)
    now, levels = reductions.now[stage.slots], reductions.levels[stage.slots]
    times, history = reductions.history(stage)
    depth = next((each for each in _DEPTHS_DB if each >= history.max() - 0.05), _DEPTHS_DB[-1])

    low, high = stage.level_span
    _paint_transfer(_Chart(canvas, _MARGIN, square - _MARGIN - 1, low, high), stage, now, levels)
    plot = _Chart(canvas, square + _MARGIN, rest - _MARGIN - 1, -depth, 0)
    if len(now) > 1:
        _paint_bands(plot, stage.band_names, now)
    else:
        _paint_history(plot, times, history[0])
    if filtered and isinstance(stage.step, DynamicsStep):
        reach = max(12, 6 * np.ceil(stage.step.applied_db(0 * now).max() / 6))
        plot = _Chart(canvas, square + rest + _MARGIN, plot.width, -max(depth, 12), reach)
        _paint_response(plot, stage.step, now, stage.rate)


def _inks(palette: Palette) -> list[int]:
    """Returns a colour for each band. The colours repeat after six."""
    colors = [palette.secondary, palette.primary, palette.good, palette.warning, palette.bad]
    return 2 * [*colors, palette.text]


def _paint_transfer(plot: _Chart, stage: Metered, now: Floats, levels: Floats) -> None:
    canvas, palette, span = plot.canvas, plot.canvas.palette, plot.high - plot.low
    marks = np.arange(plot.low, plot.high + 1, 20 if span <= 80 else 40).tolist()
    plot.frame("transfer curve, dBFS", marks)
    for mark in marks:
        plot.label((mark - plot.low) / span, f"{mark:zg}")
    shares = np.linspace(0, 1, _POINTS)
    steady = plot.low + span * shares
    plot.line(shares, steady, palette.faded(palette.text, 0.35), 0)
    for gains, ink in zip(stage.gains_db(steady), _inks(palette), strict=False):
        plot.line(shares, steady + gains, ink)
    # The dot shows the current gain, so it lags behind the curve during attack and release.
    inks = _inks(palette) if len(now) > 1 else [palette.accent]
    for level, out, ink in zip(levels, levels + stage.step.applied_db(now), inks, strict=False):
        if level >= plot.low:
            x = min(int((level - plot.low) / span * plot.width), plot.width - 1)
            y = int(plot.y(np.clip(out, plot.low, plot.high)))
            canvas.write(plot.left + x, 1 + y, "●", ink, BOLD)


def _paint_history(plot: _Chart, times: Floats, history: Floats) -> None:
    ink, reading = plot.canvas.palette.secondary, f" {-history[-1]:z.1f}"
    plot.frame(_TITLE, np.linspace(plot.low, 0, 4 if (plot.rows - 1) % 3 == 0 else 3).tolist())
    plot.label(0, f"-{HISTORY_SECONDS:g} s")
    plot.label(1, "now")
    plot.line(1 + times / HISTORY_SECONDS, -history, ink)
    if len(_TITLE + reading) <= plot.width:
        plot.canvas.write(plot.left + plot.width - len(reading), 0, reading, ink, BOLD)


def _paint_bands(plot: _Chart, names: list[str], now: Floats) -> None:
    """Draws a bar for each band, as their histories would tangle. The bars are the legend too."""
    canvas, left = plot.canvas, plot.left - _MARGIN + 2
    canvas.write(left, 0, _TITLE, canvas.palette.text)
    indent = max(map(len, names)) + 7
    room, pitch = plot.left + plot.width - left - indent, 1 + (2 * len(now) <= plot.rows + 1)
    for band, (name, db, ink) in enumerate(zip(names, now, _inks(canvas.palette), strict=False)):
        y, halves = 1 + pitch * band, round(2 * room * db / -plot.low)
        canvas.write(left, y, f"{name:{indent - 7}}{-db:z6.1f}", ink)
        canvas.write(left + indent, y, "┈" * room, canvas.palette.faint)
        canvas.write(left + indent, y, "█" * (halves // 2) + "▌" * (halves % 2), ink)


def _paint_response(plot: _Chart, step: DynamicsStep, now: Floats, rate: float) -> None:
    plot.frame("response now, dB", (plot.low, plot.high, 0))
    HzAxis(*audible_range(rate), plot.left, plot.width).label(plot.canvas, plot.rows + 1)
    pairs = zip(step.bands, 10 ** (-now / 20), strict=True)
    gains = [band.dry + band.wet * gain for band, gain in pairs]
    db = to_db(step.adds_input + np.dot(gains, _band_responses(step, rate)))
    plot.line(np.linspace(0, 1, _POINTS), db, plot.canvas.palette.accent)


@functools.lru_cache(maxsize=1)
def _band_responses(step: DynamicsStep, rate: float) -> Complexes:
    angles = 2 * np.pi * np.geomspace(*audible_range(rate), _POINTS) / rate
    return np.array([section_responses(band.filter, angles).prod(axis=0) for band in step.bands])
