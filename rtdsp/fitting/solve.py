"""Turns curves into goals, and goals into a preset."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.fir import Fir
from rtdsp.chain.stages.routing import Gain
from rtdsp.fitting import targets
from rtdsp.fitting.curve import Curve
from rtdsp.fitting.filters import fit_filters
from rtdsp.fitting.goal import Goal
from rtdsp.fitting.headphones import headphone_goal
from rtdsp.fitting.headroom import highest, response_db, safe_gains
from rtdsp.fitting.problem import Problem
from rtdsp.fitting.result import Fit, Side, rms_errors
from rtdsp.fitting.room import room_goal
from rtdsp.fitting.settings import FitSettings
from rtdsp.fitting.sliders import fit_sliders

_MISSED_DB = 3.0
_SECONDS, _ROOM_SECONDS = 0.35, 1.4  # FIR lengths; a room's modes need narrow cuts in the deep bass
_TOLERANCE_DB = 0.03


def goals_for(
    curves: Sequence[Curve], target: Sequence[Curve], settings: FitSettings
) -> list[Goal]:
    """Returns one goal, or one per side. The default target is flat, or a room's house curve."""
    default = targets.house_curve() if settings.room else targets.flat()
    aim = targets.shaped(list(target) or [default], settings.bass, settings.tilt)
    make = room_goal if settings.room else headphone_goal
    return [
        replace(make(group, aim, settings), side=side)
        for side, group in by_side(curves, settings).items()
    ]


def by_side(curves: Sequence[Curve], settings: FitSettings) -> dict[str | None, list[Curve]]:
    """Groups the curves by side if all have one, both occur and they are not linked."""
    if settings.linked or {curve.side for curve in curves} != {"L", "R"}:
        return {None: list(curves)}
    return {side: [curve for curve in curves if curve.side == side] for side in "LR"}


def solve(goals: Sequence[Goal], settings: FitSettings, notices: Iterable[str] = ()) -> Fit:
    sides, levels = zip(*(_solve_side(goal, settings) for goal in goals), strict=True)
    peaks = [highest(side.stages, settings.rate)[1] for side in sides]
    gains = safe_gains(np.array(peaks), levels - _imbalance(goals), goals[0].given_level)
    preamp = max(gains)
    stages: list[Stage] = [Gain(db=preamp)] if preamp else []
    for side, gain in zip(sides, gains, strict=True):
        # The two sides' filters may leave different levels, which would shift the stereo image.
        trim = [Gain(db=round(gain - preamp, 1))] if gain < preamp else []
        stages += [stage.replace(channels=side.goal.side) for stage in (*trim, *side.stages)]
    uncorrected = tuple(
        replace(note, side=side.goal.side) for side in sides for note in side.goal.uncorrected
    )
    return Fit(Chain(stages), *rms_errors(sides), uncorrected, tuple(notices), sides)


def _imbalance(goals: Sequence[Goal]) -> Floats:
    """Returns the dB by which each side's wanted curve would shift the left-right balance.

    Each side is levelled by its own mean, so a peak on one side would offset the rest of that side.
    """
    if len(goals) < 2 or goals[0].given_level is not None:
        return np.zeros(len(goals))
    left, right = goals
    half = float(np.median((left.wanted - right.wanted)[left.judged])) / 2
    return np.array([half, -half])


def _solve_side(goal: Goal, settings: FitSettings) -> tuple[Side, float]:
    """Fits one side. Also returns the gain that brings its stages to the wanted curve's level."""
    problem = Problem(goal, settings)
    if settings.fir:
        stages, reason = _fit_fir(goal, settings), "beyond these taps, or the limit on gain"
    elif settings.sliders:
        stages, reason = fit_sliders(problem, settings.sliders), "beyond what these sliders can do"
    else:
        stages, reason = fit_filters(problem), "beyond what so few filters can do, in their limits"
    response = response_db(stages, goal.hz, settings.rate)
    level = problem.level(np.interp(problem.hz, goal.hz, response))
    missed = (abs(response + level - goal.wanted) * goal.weights > _MISSED_DB) & goal.judged
    return Side(goal.leaving(missed, reason), tuple(stages), response + level), level


def _fit_fir(goal: Goal, settings: FitSettings) -> list[Stage]:
    """Returns a minimum-phase FIR, since inverting excess phase would hold at one spot only.

    The preset holds the curve, not the taps, so it is small and suits any rate.
    """
    seconds = _ROOM_SECONDS if settings.room else _SECONDS
    length = settings.taps or 2 ** round(math.log2(seconds * settings.rate))
    db = goal.wanted - np.median(goal.wanted) * goal.level_is_free
    db = db.clip(-settings.max_gain, settings.max_gain)
    kept = _corners(db)

    def lowered(by: float) -> list[Stage]:
        points = np.column_stack([goal.hz[kept].round(1), (db[kept] - by).round(2) + 0])
        return [Fir(curve=points.tolist(), phase="minimum", length=length)]

    excess = highest(lowered(0), settings.rate)[1] - goal.max_boost
    return lowered(math.ceil(excess * 100) / 100 + 0.01 if excess > 1e-6 else 0)


def _corners(db: Floats) -> list[int]:
    """Returns the indexes of a few points, such that straight lines between them follow `db`."""
    places, kept = np.arange(len(db)), [0, len(db) - 1]
    while (misses := abs(db - np.interp(places, kept, db[kept]))).max() > _TOLERANCE_DB:
        kept = sorted([*kept, int(misses.argmax())])
    return kept
