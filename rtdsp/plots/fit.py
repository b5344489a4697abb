"""Plots a fit: the measurement, the target, the correction and the predicted result."""

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.fitting.curve import STEP
from rtdsp.fitting.goal import within
from rtdsp.fitting.result import Fit, Side
from rtdsp.plots.model import Axis, Picture, Style, Subplot, Trace
from rtdsp.text import plain

_MEASURED, _PREDICTED, _CORRECTION, _TARGET = 1, 0, 2, 6  # colors
_DEPTH_DB = 25  # shown below the target's usual level
_SIDES = {"L": "Left", "R": "Right", None: ""}


def fit_picture(fit: Fit) -> Picture:
    errors = f"{fit.rms_before_db:.2f} dB from the target before, {fit.rms_after_db:.2f} after"
    title = f"{plain(fit.chain.name)}: {errors}" if fit.chain.name else errors
    return Picture(title, [panel for side in fit.sides for panel in _panels(side)])


def _panels(side: Side) -> list[Subplot]:
    goal = side.goal
    x = Axis("Frequency (Hz)", goal.hz[0], goal.hz[-1] * STEP, log=True)

    def trace(db: Floats, label: str, color: int, style: Style = "line") -> Trace:
        return Trace(goal.hz, db, label, color, style)

    def panel(title: str, unit: str, traces: list[Trace], floor: float = -np.inf) -> Subplot:
        y = Axis.around(unit, np.maximum([each.y for each in traces], floor), 10)
        return Subplot(f"{_SIDES[goal.side]} {title}".strip().capitalize(), x, y, traces, wide=True)

    wanted = trace(goal.wanted, "wanted", _TARGET, "thin")
    correction = trace(side.correction, "correction", _CORRECTION)
    panels = [panel("correction", "Gain (dB)", [wanted, correction])]
    if goal.given_level is None:
        gaps = np.where(within(goal.hz, *goal.known), 0, np.nan)
        levels = [
            trace(goal.target, "target", _TARGET, "thin"),
            trace(goal.measured + gaps, "measured", _MEASURED),
            trace(side.predicted + gaps, "predicted", _PREDICTED),
        ]
        floor = float(np.percentile(goal.target, 75)) - _DEPTH_DB
        panels.insert(0, panel("response", "Level (dB)", levels, floor))
    return panels
