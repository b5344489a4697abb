"""Levenberg-Marquardt on the bands' analytic derivatives, within their bounds."""

import functools

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.fitting.bands import GAIN, Responses
from rtdsp.fitting.problem import Problem

# Steps are damped alike in log frequency, in 6 dB of gain, and in log Q.
_STIFFNESS = np.array([4.0, 1 / 36, 1.0])
_SURPLUS_CHARGE = 40.0  # how much more a gain costs where it passes what the curve calls for
_FIRST_DAMPING, _MOST_DAMPING = 0.3, 1e4  # against the cost


class Candidate:
    """Some bands and their cost: the weighted mean square error, and a `charge` for each dB²."""

    def __init__(self, problem: Problem, bands: Floats, charge: float) -> None:
        self.problem, self.bands, self.charge = problem, bands, charge
        self.responses = Responses(bands, problem.squares)
        excess = self.responses.total - problem.ceiling
        self._over = np.flatnonzero(excess > 0)
        errors = problem.weigh(self.responses.total - problem.wanted)
        self.residuals = np.concatenate([errors, problem.ceiling_weight * excess[self._over]])
        self.error = float(self.residuals @ self.residuals)
        gains, usual = bands[:, GAIN], problem.usual_gain
        self._surplus = gains - np.minimum(np.maximum(gains, -usual), usual)
        sizes = gains @ gains + _SURPLUS_CHARGE * self._surplus @ self._surplus
        self.cost = self.error + charge * float(sizes)

    def effects(self, changes: Floats) -> Floats:
        """What each row of changes in the response does to the residuals."""
        weighed = self.problem.weigh(changes)
        if not len(self._over):
            return weighed
        return np.hstack([weighed, self.problem.ceiling_weight * changes[:, self._over]])

    @functools.cached_property
    def linearized(self) -> tuple[Floats, Floats, Floats]:
        """The Jacobian, the curvature and the gradient, without what presses on a bound."""
        jacobian = self.effects(self.responses.derivatives())
        gradient = jacobian @ self.residuals
        gradient[1::3] += self.charge * (self.bands[:, GAIN] + _SURPLUS_CHARGE * self._surplus)
        lowest, highest = self.problem.bounds(self.bands)
        values = self.bands[:, 1:].ravel()
        held = np.where(
            gradient > 0, values <= lowest[:, 1:].ravel(), values >= highest[:, 1:].ravel()
        )
        jacobian[held], gradient[held] = 0, 0
        curvature = jacobian @ jacobian.T
        gains = np.arange(1, len(values), 3)
        curvature[gains, gains] += self.charge * (1 + _SURPLUS_CHARGE * (self._surplus != 0))
        return jacobian, curvature, gradient

    def damped(self, damping: float) -> Floats:
        stiffness = np.tile(_STIFFNESS, len(self.bands))
        return np.asarray(self.linearized[1] + np.diag((damping * self.cost + 1e-12) * stiffness))


def descend(trial: Candidate, steps: int, tolerance: float) -> Candidate:
    """Stops early once a step gains less than the share `tolerance` of the cost."""
    damping = _FIRST_DAMPING
    for _ in range(steps if len(trial.bands) else 0):
        bands = trial.bands.copy()
        bands[:, 1:] -= np.linalg.solve(trial.damped(damping), trial.linearized[2]).reshape(-1, 3)
        moved = Candidate(trial.problem, trial.problem.clip(bands), trial.charge)
        if moved.cost < trial.cost:
            settled = moved.cost > (1 - tolerance) * trial.cost
            trial, damping = moved, damping / 3
            if settled:
                break
        elif (damping := damping * 6) > _MOST_DAMPING:
            break
    return trial
