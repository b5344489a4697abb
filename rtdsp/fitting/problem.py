"""Poses a goal as a least-squares problem: the weighted points, and the bounds on each band."""

import math

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.fitting.bands import GAIN, LOG_Q, PEAK, PLACE, SHAPE, to_place
from rtdsp.fitting.goal import TOP_OCTAVE_HZ, Goal
from rtdsp.fitting.settings import FitSettings

_MIN_Q = 0.2
# Steeper shelves overshoot, so they no longer do what a person expects of a shelf.
_SHELF_Q = 0.4, 1.0
_BROAD_Q = 1.5  # the highest Q from half an octave above the room's transition frequency
_ROOM_BOOST_Q = 4.0
# Nearer to half the rate, a band's shape depends strongly on the rate at which it is played.
_HIGHEST_HZ, _HIGHEST_SHARE = 16_000.0, 0.4
# Up to this Q, every third point is enough, if the curve then loses under this many dB RMS.
_STRIDE, _STRIDE_Q, _STRIDE_DB = 3, 8.0, 0.05

# These weight an error, relative to an ordinary one within the span.
_TOP_DETAIL_WEIGHT = 0.15
_TOP_LEVEL_WEIGHT = 0.4  # for the top octave's mean error, relative to the RMS error
_INAUDIBLE_WEIGHT = 0.1
_CEILING_WEIGHT = 10.0


def _points(goal: Goal) -> Floats:
    few = goal.hz[::_STRIDE]
    lost = np.interp(goal.hz, few, goal.wanted[::_STRIDE]) - goal.wanted
    return few if goal.max_q <= _STRIDE_Q and lost.std() < _STRIDE_DB else goal.hz


class Problem:
    def __init__(self, goal: Goal, settings: FitSettings) -> None:
        self.goal, self.settings = goal, settings
        audible = _points(goal)
        # A few points beyond hearing keep a shelf at either end from running away there.
        below = audible[0] * np.array([0.1, 0.5, 0.7, 0.85])
        above = np.geomspace(audible[-1], 0.499 * settings.rate, 4)[1:]
        self.hz = np.concatenate([below, audible, above])
        self.squares = np.exp(2 * to_place(self.hz, settings.rate))
        self.wanted = np.interp(self.hz, goal.hz, goal.wanted)
        ceiling = np.full(len(goal.hz), np.inf) if goal.ceiling is None else goal.ceiling
        nearest = np.searchsorted(goal.hz, self.hz).clip(max=len(goal.hz) - 1)
        self.ceiling = np.minimum(ceiling[nearest], goal.max_boost)

        weights = goal.weights[nearest]
        is_audible = np.isin(self.hz, audible)
        weights[~is_audible] *= _INAUDIBLE_WEIGHT
        top = is_audible & (self.hz > TOP_OCTAVE_HZ) & goal.rough_top
        weights[(self.hz > TOP_OCTAVE_HZ) & goal.rough_top] *= _TOP_DETAIL_WEIGHT
        self._weights = weights / np.linalg.norm(weights)
        self._mean = self._weights**2 * goal.level_is_free
        self._top = _TOP_LEVEL_WEIGHT * top / max(int(top.sum()), 1)
        self.ceiling_weight = _CEILING_WEIGHT * self._weights.max()

        reach = abs(goal.wanted - np.median(goal.wanted) * goal.level_is_free).max()
        # Several filters share a headphone's broad deviation, but one filter must cut a room mode.
        self.usual_gain = max(float(reach) * (0.8 if goal.rough_top else 1.2), 3.0)

        low, high = goal.span
        highest = min(high, max(_HIGHEST_HZ, 1.1 * low), max(_HIGHEST_SHARE * settings.rate, low))
        self.hz_bounds = low, highest
        self._places = to_place(self.hz_bounds, settings.rate)
        self._is_room = math.isfinite(goal.broad_above)
        # In a room or with cuts only, each filter's boost is limited, so none hides behind a cut.
        each_is_limited = self._is_room or goal.max_boost == 0
        highest_gain = min(settings.max_gain, goal.max_boost if each_is_limited else math.inf)
        self.gain_bounds = -settings.max_gain, highest_gain

    def level(self, response: Floats) -> float:
        """Returns the dB offset that best matches `response` to `wanted`; 0 for a fixed level."""
        return float((self.wanted - response) @ self._mean)

    def misses(self, response: Floats) -> Floats:
        """Returns the size of the error at each point in dB, scaled by the point's weight."""
        errors = response + self.level(response) - self.wanted
        return np.asarray(abs(errors) * self._weights / self._weights.max())

    def weigh(self, errors: Floats) -> Floats:
        """Maps rows of errors in dB, linearly, to residuals whose squares sum to the cost."""
        errors = errors - (errors @ self._mean)[..., np.newaxis]
        top = (errors @ self._top)[..., np.newaxis]
        return np.concatenate([errors * self._weights, top], axis=-1)

    def bounds(self, bands: Floats) -> tuple[Floats, Floats]:
        """Returns the lower and upper bounds. In a room, Q's depends on frequency and gain."""
        lowest, highest = bands.copy(), bands.copy()
        is_peak = bands[:, SHAPE] == PEAK
        lowest[:, PLACE], highest[:, PLACE] = self._places
        lowest[:, GAIN], highest[:, GAIN] = self.gain_bounds
        lowest[:, LOG_Q] = np.where(is_peak, math.log(_MIN_Q), math.log(_SHELF_Q[0]))
        most = math.log(self.goal.max_q)
        highest[:, LOG_Q] = np.where(is_peak, most, min(most, math.log(_SHELF_Q[1])))
        if self._is_room:
            start = to_place(self.goal.broad_above, self.settings.rate)
            broad = np.interp(bands[:, PLACE], start + np.log([1, 1.4]), [most, math.log(_BROAD_Q)])
            boost = np.where(bands[:, GAIN] > 0, math.log(_ROOM_BOOST_Q), most)
            highest[:, LOG_Q] = np.minimum(highest[:, LOG_Q], np.minimum(broad, boost))
        return lowest, highest

    def clip(self, bands: Floats) -> Floats:
        lowest, highest = self.bounds(bands)
        return np.minimum(np.maximum(bands, lowest), highest)
