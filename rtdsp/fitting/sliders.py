"""Fits the sliders of a graphic equalizer to a goal."""

import itertools

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.equalizers import SLIDER_DB, Graphic
from rtdsp.design.eq.graphic import STANDARD_CENTERS
from rtdsp.fitting.headroom import GAIN_STEP, highest, response_db, rounded
from rtdsp.fitting.problem import Problem

_ROUNDS = 6
_GAIN_CHARGE = 0.003
_CENTERING = 0.2  # the weight that keeps the sliders' mean near 0 dB, if the level is free
_NEAR_STEPS = 30


def fit_sliders(problem: Problem, count: int) -> list[Stage]:
    """Runs Gauss-Newton on the real equalizer, which is linear enough for a single Jacobian."""
    from scipy.optimize import lsq_linear

    centers, rate = np.array(STANDARD_CENTERS[count]), problem.settings.rate
    low, high = problem.goal.span
    # A measurement that ends at 19.5 kHz still sets the 20 kHz slider.
    free = (centers >= low / 1.05) & (centers <= high * 1.05) & (centers < rate / 2)
    if not free.any():
        return [Graphic(gains=[0] * count)]
    lowest = max(problem.gain_bounds[0], -SLIDER_DB)
    ceilings = problem.ceiling[abs(np.log(problem.hz / centers[:, np.newaxis])).argmin(axis=1)]
    tops = np.minimum(ceilings, min(problem.gain_bounds[1], SLIDER_DB))

    def errors(gains: Floats) -> Floats:
        response = response_db([Graphic(gains=gains.tolist())], problem.hz, rate)
        offset = _CENTERING * gains.mean() * problem.goal.level_is_free
        return np.hstack([problem.weigh(response - problem.wanted), _GAIN_CHARGE * gains, offset])

    tries = [np.zeros(count)]
    jacobian = np.array([errors(one) - errors(tries[0]) for one in np.eye(count)[free]]).T
    for _ in range(_ROUNDS):
        gains = tries[-1].copy()
        aim = jacobian @ gains[free] - errors(gains)
        solved = lsq_linear(jacobian, aim, (lowest, tops[free]), "bvls").x
        gains[free] = [
            rounded(g, 1, lowest, top) for g, top in zip(solved, tops[free], strict=True)
        ]
        tries.append(gains)
    best = min(tries, key=lambda gains: float(np.linalg.norm(errors(gains))))
    return [_within_boost(best, centers, rounded(lowest, 1, lowest, 0), problem)]


def _within_boost(gains: Floats, centers: Floats, lowest: float, problem: Problem) -> Graphic:
    """Lowers the sliders nearest an overshoot, or failing that all, to meet the boost limit."""
    steps = itertools.count()
    while True:
        stage = Graphic(gains=(gains.round(1) + 0).tolist())
        hz, db = highest([stage], problem.settings.rate)
        if db <= problem.goal.max_boost + 1e-6:
            return stage
        nearest = np.argsort(abs(np.log(centers / hz)))
        chosen = nearest[:2] if next(steps) < _NEAR_STEPS else nearest
        gains[chosen] = np.maximum(gains[chosen] - GAIN_STEP, lowest)
