"""A minimum-phase FIR filter for a goal. Inverting excess phase would hold at one spot only."""

import math

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.fir import Fir
from rtdsp.fitting.goal import Goal
from rtdsp.fitting.headroom import highest
from rtdsp.fitting.settings import FitSettings

_SECONDS, _ROOM_SECONDS = 0.35, 1.4  # a room's modes need narrow cuts in the deep bass
_TOLERANCE_DB = 0.03


def fit_fir(goal: Goal, settings: FitSettings) -> list[Stage]:
    """The preset holds the curve, not the taps, so it is small and suits any rate."""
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
    """Few points, between which straight lines stay close to all the others."""
    places, kept = np.arange(len(db)), [0, len(db) - 1]
    while (misses := abs(db - np.interp(places, kept, db[kept]))).max() > _TOLERANCE_DB:
        kept = sorted([*kept, int(misses.argmax())])
    return kept
