"""A measurement and its target, and what the chain would make of that measurement."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.bands import EqBand
from rtdsp.chain.response import Response

if TYPE_CHECKING:
    from rtdsp.fitting.goal import Goal

_SMOOTHING = np.hanning(19)  # points 1% apart: about a column of the graph


@dataclass(frozen=True)
class Traces:
    """In dB, for one side."""

    hz: Floats
    measured: Floats
    target: Floats
    result: Floats
    error_db: float  # RMS, of the result's shape
    side: str

    @property
    def highest(self) -> float:
        return float(max(self.measured.max(), self.target.max()))


@dataclass(frozen=True, eq=False)
class Overlay:
    goals: list[Goal]  # one, or the left's and the right's

    def traces(self, response: Response, preamp_db: float, band: EqBand | None) -> Traces:
        """For the side that `band` is on, or else the left."""
        right = bool(band and band.stage.channels in (("R",), (2,)))
        goal, db = self.goals[-right], response.db[min(int(right), len(response.db) - 1)]
        result = goal.measured + np.interp(goal.hz, response.hz, db) - preamp_db
        errors = (result - goal.target)[goal.judged]
        # Where only the shape matters, the target comes to the result's level.
        target = goal.target + np.median(errors) * goal.level_is_free
        measured, target, result = map(_smoothed, (goal.measured, target, result))
        return Traces(goal.hz, measured, target, result, float(errors.std()), goal.side or "")


def _smoothed(db: Floats) -> Floats:
    padded = np.pad(db, len(_SMOOTHING) // 2, "edge")
    return np.asarray(np.convolve(padded, _SMOOTHING / _SMOOTHING.sum(), "valid"))
