"""Fits peaks and shelves to a goal, rounded to values that a person can type, within the limits."""

import math
from collections.abc import Iterable

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.biquads import Highshelf, Lowshelf, Peak
from rtdsp.fitting import bands as band
from rtdsp.fitting.bands import GAIN, LOG_Q, PLACE, SHAPE, Responses, to_hz, to_place
from rtdsp.fitting.descent import Candidate
from rtdsp.fitting.headroom import GAIN_STEP, rounded
from rtdsp.fitting.problem import Problem
from rtdsp.fitting.search import find_bands

_STAGES = {band.PEAK: Peak, band.LOW_SHELF: Lowshelf, band.HIGH_SHELF: Highshelf}


def fit_filters(problem: Problem) -> list[Stage]:
    bands = find_bands(problem, _as_bands(problem.goal.start, problem))
    bands = bands[np.argsort(bands[:, PLACE], kind="stable")]
    rate = problem.settings.rate
    hz = [
        rounded(each, 1 if each < 200 else 0, *problem.hz_bounds)
        for each in to_hz(bands[:, PLACE], rate)
    ]
    bands[:, PLACE] = to_place(hz, rate)
    bands[:, GAIN] = [rounded(gain, 1, *problem.gain_bounds) for gain in bands[:, GAIN]]
    lowest, highest = (np.exp(rows[:, LOG_Q]) for rows in problem.bounds(bands))
    qs = [
        rounded(q, 2, low, high)
        for q, low, high in zip(np.exp(bands[:, LOG_Q]), lowest, highest, strict=True)
    ]
    bands[:, LOG_Q] = np.log(qs)
    bands = _hold_boost(problem, bands)
    return [
        _STAGES[row[SHAPE]](freq=freq, gain=round(row[GAIN], 1), q=q)
        for row, freq, q in zip(bands.tolist(), hz, qs, strict=True)
        if round(row[GAIN], 1)
    ]


def _hold_boost(problem: Problem, bands: Floats) -> Floats:
    """Shrinks gains until the total boost is within the limit, which the search only penalizes."""
    rate = problem.settings.rate
    places = np.append(np.linspace(to_place(1, rate), 8, 4000), bands[:, PLACE])
    squares = np.exp(2 * places)
    while len(bands):
        responses = Responses(bands, squares)
        worst = responses.total.argmax()
        if responses.total[worst] <= problem.goal.max_boost + 1e-9:
            break
        shares = responses.each[:, worst]
        choices = [_shrunk(bands, int(n)) for n in np.flatnonzero(shares >= shares.max() / 2)]
        bands = min(choices, key=lambda choice: Candidate(problem, choice, 0).cost)
    return bands


def _shrunk(bands: Floats, number: int) -> Floats:
    bands, gain = bands.copy(), bands[number, GAIN]
    bands[number, GAIN] = round(gain - math.copysign(GAIN_STEP, gain), 1)
    return bands


def _as_bands(stages: Iterable[Stage], problem: Problem) -> Floats | None:
    rate = problem.settings.rate
    shapes = {stage: shape for shape, stage in _STAGES.items()}
    rows = [
        (shapes[type(stage)], to_place(stage.freq, rate), stage.gain, math.log(stage._q(rate)))
        for stage in stages
        if isinstance(stage, Peak | Lowshelf | Highshelf)
        and (isinstance(stage, Peak) or not problem.settings.peaks_only)
        and stage.freq < rate / 2
    ]
    return np.array(rows) if 0 < len(rows) <= 64 else None
