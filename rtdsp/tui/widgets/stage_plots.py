"""Plots the chosen stage's poles, zeros, phase and group delay, or its dynamics if nonlinear."""

import math
from dataclasses import dataclass

import numpy as np

from rtdsp.arrays import Complexes, Floats
from rtdsp.chain.chain import Chain
from rtdsp.chain.curve import curve
from rtdsp.chain.metered import Metered, metered_stages
from rtdsp.chain.stage import Stage
from rtdsp.chain.transfer import poles_and_zeros
from rtdsp.live.metering.gain_reduction import GainReductionMeters
from rtdsp.plots.braille import braille
from rtdsp.tui.axes import HzAxis
from rtdsp.tui.canvas import BOLD, Canvas, line_dots
from rtdsp.tui.widgets.dynamics_plots import paint_dynamics
from rtdsp.tui.widgets.painted import Painted

_MARGIN = 7
_FARTHEST = 2.0  # Roots beyond this radius are counted, but not drawn.


@dataclass(frozen=True, eq=False)
class StageAnalysis:
    stage: Stage
    metered: list[Metered]  # the stage itself, if it is not linear and is in use at this rate
    roots: tuple[Complexes, Complexes] | None  # poles, then zeros
    hz: Floats
    phase_degrees: Floats
    group_delay_ms: Floats


def analyze_stage(stage: Stage, rate: float, inputs: int) -> StageAnalysis:
    """Computes what `stage` does to a channel that it works on, even if it is disabled."""
    alone = Chain([stage.replace(enabled=True, channels=None)])
    response = curve(alone, rate, inputs)
    metered = [] if stage._linear else metered_stages(alone, rate, inputs)
    phase, delay = response.phase_degrees[0], response.group_delay_ms[0]
    return StageAnalysis(stage, metered, poles_and_zeros(stage, rate), response.hz, phase, delay)


class StagePlots(Painted):
    SMALLEST = (56, 6)

    def __init__(self) -> None:
        super().__init__()
        self._reductions = GainReductionMeters()
        self._analysis: StageAnalysis | str = ""
        self._position: int | None = None

    def show(self, analysis: StageAnalysis | str) -> None:
        """Shows a stage's plots, or a string that explains why there are none."""
        self._analysis = analysis
        self._position = None
        self.redraw()

    def advance(self, reductions: GainReductionMeters) -> None:
        self._reductions = reductions
        if (
            self.display
            and isinstance(self._analysis, StageAnalysis)
            and not self._analysis.stage._linear
        ):
            self.redraw()

    def paint(self, canvas: Canvas) -> None:
        analysis = self._analysis
        if isinstance(analysis, StageAnalysis) and not analysis.stage._linear:
            if running := self._metered(analysis.stage):
                paint_dynamics(canvas, running, self._reductions)
                return
            if analysis.metered:  # The stage is off, but its curve is still worth seeing.
                paint_dynamics(canvas, analysis.metered[0], GainReductionMeters(*analysis.metered))
                return
            analysis = "This stage is left out at this rate or channel count."
        if isinstance(analysis, str):
            canvas.center(canvas.width // 2, canvas.height // 2, analysis, canvas.palette.muted)
            return
        # Cells are about twice as tall as they are wide.
        plane = max(min(2 * canvas.height + 4, canvas.width // 3), 24)
        width = (canvas.width - plane) // 2
        _paint_plane(canvas, plane, analysis.roots)
        hz, delay = analysis.hz, analysis.group_delay_ms
        _paint_plot(canvas, plane, width, "phase, degrees", hz, analysis.phase_degrees, -180, 180)
        ends = _round_up(-delay.min()), _round_up(max(delay.max(), 0.01))
        low = -max(ends[0], ends[1] / 4) if ends[0] > ends[1] / 50 else 0
        _paint_plot(canvas, plane + width, width, "group delay, ms", hz, delay, low, ends[1])

    def _metered(self, stage: Stage) -> Metered | None:
        """Finds the running `stage`. Just after an edit, its replacement is found by position."""
        stages = self._reductions.stages
        if same := next((each for each in stages if each.stage is stage), None):
            self._position = same.position
        alike = (each for each in stages if type(each.stage) is type(stage))
        return next((each for each in alike if each.position == self._position), None)


def _round_up(value: float) -> float:
    if value <= 0:
        return 0.0
    decade = 10.0 ** math.floor(math.log10(value))
    return decade * next(step for step in (1, 2, 3, 5, 10) if step * decade >= value * 0.999)


def _paint_plot(
    canvas: Canvas, left: int, width: int, title: str, hz: Floats, values: Floats, *ends: float
) -> None:
    palette, rows = canvas.palette, canvas.height - 2
    axis = HzAxis(hz[0], hz[-1], left + _MARGIN, width - _MARGIN - 1)
    canvas.write(axis.left, 0, title, palette.text)
    axis.label(canvas, rows + 1)
    for value in (*ends, 0):
        y = 1 + int(np.interp(value, ends, (rows - 0.5, 0.5)))
        canvas.write(left, y, f"{value:{_MARGIN - 1}g}", palette.muted)
        if value == 0 or not palette.plain:
            canvas.write(axis.left, y, ("┈" if value else "─") * axis.width, palette.faint)
    heights = np.interp(values, ends, (rows - 3 / 8, 5 / 8))
    dots = line_dots(axis.x(hz), heights, axis.width, rows)
    canvas.put(axis.left, 1, braille(dots), palette.primary, BOLD)


def _paint_plane(canvas: Canvas, width: int, roots: tuple[Complexes, Complexes] | None) -> None:
    palette = canvas.palette
    if roots is None:
        canvas.center(width // 2, canvas.height // 2, "no poles or zeros", palette.muted)
        canvas.center(width // 2, canvas.height // 2 + 1, "to draw", palette.muted)
        return
    poles, zeros = roots
    legend = f"× {len(poles)} poles", f"○ {len(zeros)} zeros"
    canvas.write(1, 0, legend[0], palette.accent)
    canvas.write(len(legend[0]) + 3, 0, legend[1], palette.good)
    radii = np.abs(np.append(poles, zeros))
    above = min((canvas.height - 2) // 2, (width - 2) // 4)
    unit = (above + 0.2) / radii[radii <= _FARTHEST].max(initial=1)  # rows to a radius of 1
    x, y = width // 2, 1 + (canvas.height - 2) // 2
    canvas.write(x - 2 * above - 1, y, "─" * (4 * above + 3), palette.faint)
    for row in range(y - above, y + above + 1):
        canvas.write(x, row, "┼" if row == y else "│", palette.faint)
    dots = np.zeros((4 * canvas.height, 2 * width), dtype=np.bool_)
    circle = 4 * unit * np.exp(2j * np.pi * np.arange(600) / 600)
    dots[(4 * y + 2 + circle.imag).astype(int), (2 * x + 1 + circle.real).astype(int)] = True
    canvas.put(0, 0, braille(dots), palette.muted)
    cells = [
        {(x + round(2 * unit * z.real), y - round(unit * z.imag)) for z in near.tolist()}
        for near in (each[np.abs(each) <= _FARTHEST] for each in roots)
    ]
    for cell in cells[1]:
        canvas.write(*cell, "○", palette.good, BOLD)
    for cell in cells[0]:
        canvas.write(*cell, "⊗" if cell in cells[1] else "×", palette.accent, BOLD)
