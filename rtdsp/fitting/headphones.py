"""Builds the goal for a headphone, or anything else measured without a room, following AutoEq."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtdsp.fitting.curve import Curve, average, limit_slope, ramp, smooth
from rtdsp.fitting.goal import Goal, extent, frequencies, middle, span_of, within
from rtdsp.fitting.settings import FitSettings

_MAX_BOOST, _MAX_Q = 6.0, 6.0
_PRECISION_DB = 0.2  # far less than a headphone varies by when it is put on again
_FINE_OCTAVES = 1 / 12
_TREBLE_HZ = 6000.0, 8000.0  # where the smoothing widens
_DETAILED_OCTAVES = 1 / 3  # Less smoothing than this means that the treble's detail is wanted.


def headphone_goal(curves: Sequence[Curve], target: Curve, settings: FitSettings) -> Goal:
    hz, span = frequencies(settings), span_of(curves, settings)
    aim = target.at(hz)
    # Levels are matched over a wide band, so that a glitch at one frequency cannot shift them.
    band = middle(hz, extent(curves), 100, 10_000)
    aim -= aim[band].mean()
    rows = [curve.at(hz) for curve in curves]
    measured = average([row - row[band].mean() for row in rows])
    measured -= measured[band].mean()

    treble = ramp(hz, *_TREBLE_HZ)
    fine = smooth(hz, aim - measured, min(_FINE_OCTAVES, settings.treble_smoothing))
    trend = smooth(hz, aim - measured, settings.treble_smoothing)
    rough = settings.treble_smoothing >= _DETAILED_OCTAVES
    goal = Goal(
        hz=hz,
        measured=measured,
        target=aim,
        wanted=fine + treble * (trend - fine),
        weights=np.ones(len(hz)),
        span=span,
        known=extent(curves),
        max_boost=_MAX_BOOST if settings.max_boost is None else settings.max_boost,
        max_q=settings.max_q or _MAX_Q,
        precision=_PRECISION_DB,
        rough_top=rough,
        level=float(np.mean([row[band].mean() for row in rows])),
    )
    if rough and abs(goal.wanted - fine).max() > 1:
        reason = "only the trend, since these peaks move with the fit and the ear"
        goal = goal.leaving(hz >= _TREBLE_HZ[0], reason)
    goal = goal.capped()
    # The slope limit lowers only what is above the trend, or it would widen a narrow peak's cut.
    floor = np.minimum(goal.wanted, smooth(hz, goal.wanted, 2))
    gentle = np.maximum(limit_slope(hz, goal.wanted, settings.max_slope), floor)
    goal = goal.lowered(gentle, "a narrow dip, which a boost would make ring")
    return replace(goal, wanted=smooth(hz, goal.wanted, _FINE_OCTAVES)).confined(settings)


def has_ear_gain(goal: Goal) -> bool:
    """Whether the measurement has the rise towards 3 kHz that an ear canal causes."""
    canal, midrange = within(goal.hz, 2200, 4000), within(goal.hz, 300, 800)
    return bool(canal.any() and goal.measured[canal].mean() > goal.measured[midrange].mean() + 4)
