"""Finds the bands by greedy placement and descent, then moves the least useful ones elsewhere.

Nothing is random and no clock is read, so the same goal always gives the same bands.
"""

import math
from collections.abc import Iterator

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.fitting.bands import GAIN, HIGH_SHELF, LOW_SHELF, PEAK, Responses, to_place
from rtdsp.fitting.descent import Candidate, descend
from rtdsp.fitting.problem import Problem

# Plain least squares favours large filters that cancel each other, so squared gain is penalized.
# The penalty scales with the remaining error, so a curve that can be matched exactly is unbiased.
_GAIN_CHARGE = 0.04
_CLOSE_ENOUGH_DB = 0.01
_LEAST_BENEFIT = 0.005  # the fraction of the cost that a new band must remove
_UNHEARD_DB = 0.1, 0.2  # bounds on `Goal.precision`, the error that dropping a band may add
_PRUNING_TRIES = 2
_MOVES = 6
_SEED_QS = 0.35, 0.7, 1.4, 2.8, 5.6, 11.0, 22.0
_SEED_GAIN = 3.0
_STEPS, _TOLERANCE = 12, 0.06
_LAST_STEPS, _LAST_TOLERANCE = 40, 0.003


def find_bands(problem: Problem, start: Floats | None = None) -> Floats:
    """Returns up to as many bands as the settings allow. `start` has bands to try first."""
    seeds = _Seeds(problem)
    starts = [] if start is None else [problem.clip(start)]
    trials = []
    for bands in [*starts, np.empty((0, 4))]:
        trials.append(_improve(_fill(_penalized(problem, bands), seeds), seeds))
        if trials[-1].error < _CLOSE_ENOUGH_DB**2:
            break
    return _pruned(min(trials, key=lambda trial: _penalized(problem, trial.bands).cost))


class _Seeds:
    """Trial bands spread over the span, each with its response per dB of gain."""

    def __init__(self, problem: Problem) -> None:
        low, high = problem.hz_bounds
        shapes = [(PEAK, q) for q in _SEED_QS if q <= 1.5 * problem.goal.max_q]
        if not problem.settings.peaks_only:
            shapes += [(LOW_SHELF, 0.7), (HIGH_SHELF, 0.7)]
        rows = []
        for shape, q in shapes:
            hz = np.geomspace(low, high, 2 + int(math.log2(high / low) * max(2, 1.5 * q)))
            places = to_place(hz, problem.settings.rate)
            rows += [(shape, place, -_SEED_GAIN, math.log(q)) for place in places]
        self._bands = problem.clip(np.array(rows))
        self._shapes = Responses(self._bands, problem.squares).each / self._bands[:, [GAIN]]

    def add_to(self, trial: Candidate, rank: int = 0) -> Candidate:
        """Adds the seed that helps most once the other bands adjust, or the runner-up at `rank`."""
        effects = trial.effects(self._shapes)
        jacobian, _, gradient = trial.linearized
        overlap = effects @ jacobian.T
        adjustments = overlap @ np.linalg.inv(trial.damped(0.1))
        pull = adjustments @ gradient - effects @ trial.residuals
        size = np.einsum("ij,ij->i", effects, effects) + trial.charge + 1e-12
        size -= np.einsum("ij,ij->i", adjustments, overlap)
        gains = np.clip(pull / size, *trial.problem.gain_bounds)
        benefits = gains * (2 * pull - gains * size)
        for _ in range(rank):
            likeness = self._shapes @ self._shapes[benefits.argmax()]
            norms = np.linalg.norm(self._shapes, axis=1)
            benefits[likeness > 0.8 * norms * norms[benefits.argmax()]] = 0
        best = benefits.argmax()
        band = self._bands[best].copy()
        band[GAIN] = gains[best] / 2
        bands = trial.problem.clip(np.vstack([trial.bands, band]))
        return descend(Candidate(trial.problem, bands, trial.charge), _STEPS, _TOLERANCE)


def _fill(trial: Candidate, seeds: _Seeds) -> Candidate:
    """Removes bands over the limit, or adds bands up to it for as long as each one helps."""
    problem = trial.problem
    while len(trial.bands) > problem.settings.filters:
        trial = _penalized(problem, _without(trial, _least_useful(trial)[0]).bands)
    while len(trial.bands) < problem.settings.filters and trial.error > _CLOSE_ENOUGH_DB**2:
        tries = (seeds.add_to(trial, rank) for rank in range(3))
        enough = trial.cost - _LEAST_BENEFIT * max(trial.cost, problem.goal.precision**2)
        if not (more := next((each for each in tries if each.cost < enough), None)):
            break
        trial = _penalized(problem, more.bands)
    return trial


def _improve(trial: Candidate, seeds: _Seeds) -> Candidate:
    failures = 0
    for _ in range(_MOVES):
        if not len(trial.bands) or trial.error < _CLOSE_ENOUGH_DB**2:
            break
        rank, choice = failures % 3, failures // 3
        more = seeds.add_to(trial, rank)
        order = [each for each in _least_useful(more) if each != len(trial.bands)]
        moved = _without(more, order[choice % len(order)])
        failures = 0 if moved.cost < 0.98 * trial.cost else failures + 1
        if moved.cost < trial.cost:
            trial = _penalized(trial.problem, moved.bands)
    return descend(trial, _LAST_STEPS, _LAST_TOLERANCE)


def _pruned(full: Candidate) -> Floats:
    """Drops the bands that nobody would miss, such as two that nearly cancel.

    The error must not grow audibly at any frequency, and an exact match must stay exact.
    """
    problem, is_exact = full.problem, full.error < _CLOSE_ENOUGH_DB**2
    unheard = 0 if is_exact else np.clip(problem.goal.precision, *_UNHEARD_DB)
    allowed = problem.misses(full.responses.total) + unheard

    def will_do(fewer: Candidate) -> bool:
        if is_exact:
            return fewer.error < _CLOSE_ENOUGH_DB**2
        return bool((problem.misses(fewer.responses.total) < allowed).all())

    trial = full
    while fewer := next(filter(will_do, _with_one_fewer(trial)), None):
        trial = fewer
    return np.asarray(trial.bands[abs(trial.responses.each).max(axis=1) >= unheard])


def _with_one_fewer(trial: Candidate) -> Iterator[Candidate]:
    for band in _least_useful(trial)[:_PRUNING_TRIES] if len(trial.bands) else ():
        fewer = descend(_without(trial, band), _LAST_STEPS, _LAST_TOLERANCE)
        yield fewer
        # The gain penalty splits a large band in two, so test a single band without the penalty.
        if fewer.error < trial.problem.goal.precision**2:
            freer = descend(Candidate(trial.problem, fewer.bands, 0), _STEPS, _TOLERANCE)
            if abs(freer.bands[:, GAIN]).sum() < abs(trial.bands[:, GAIN]).sum() + 0.5:
                yield Candidate(trial.problem, freer.bands, trial.charge)


def _least_useful(trial: Candidate) -> list[int]:
    """Returns the bands' indexes, by the rising cost of removing each while the others adjust."""
    jacobian = trial.linearized[0]
    effects = trial.effects(trial.responses.each)
    overlap, curvature = effects @ jacobian.T, trial.damped(0.1)
    costs = []
    for band, effect in enumerate(effects):
        others = np.flatnonzero(np.arange(len(jacobian)) // 3 != band)
        shared = overlap[band, others]
        regained = shared @ np.linalg.solve(curvature[np.ix_(others, others)], shared)
        costs.append(effect @ effect - regained)
    return sorted(range(len(costs)), key=costs.__getitem__)


def _without(trial: Candidate, band: int) -> Candidate:
    fewer = Candidate(trial.problem, np.delete(trial.bands, band, axis=0), trial.charge)
    return descend(fewer, _STEPS, _TOLERANCE)


def _penalized(problem: Problem, bands: Floats) -> Candidate:
    error = max(Candidate(problem, bands, 0).error, problem.goal.precision**2)
    return Candidate(problem, bands, _GAIN_CHARGE * error / problem.usual_gain**2)
