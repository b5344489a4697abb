"""Refines bands within their bounds by Levenberg-Marquardt, using analytic derivatives."""

import functools

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.fitting.bands import GAIN, Responses
from rtdsp.fitting.problem import Problem

# These weights damp a step equally for 0.5 in log frequency, 6 dB in gain, and 1 in log Q.
_STIFFNESS = np.array([4.0, 1 / 36, 1.0])
_SURPLUS_CHARGE = 40.0  # the extra penalty factor on gain beyond `Problem.usual_gain`
_FIRST_DAMPING, _MOST_DAMPING = 0.3, 1e4  # relative to the cost


class Candidate:
    """A set of bands and its cost: weighted mean square error, plus `charge` per dB² of gain."""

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
        """Returns the change in the residuals for each row of `changes` in the dB response."""
        weighed = self.problem.weigh(changes)
        if not len(self._over):
            return weighed
        return np.hstack([weighed, self.problem.ceiling_weight * changes[:, self._over]])

    @functools.cached_property
    def linearized(self) -> tuple[Floats, Floats, Floats]:
        """The Jacobian, Gauss-Newton Hessian and gradient, without parameters held at a bound."""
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
    """Takes up to `steps` steps, until one lowers the cost by under the fraction `tolerance`."""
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
