"""Finds the peak gain of a correction, and the preamp gains that keep it from clipping."""

import math
from collections.abc import Sequence

import numpy as np

from rtdsp.arrays import Floats, to_db
from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.biquads import Peak

GAIN_STEP = 0.1  # in dB; every fitted gain is a multiple of this
_COARSE_POINTS, _FINE_POINTS = 1000, 25
_CANDIDATES = 4


def response_db(stages: Sequence[Stage], hz: Floats, rate: float) -> Floats:
    return to_db(Chain(stages).response(hz, rate, channels=1)[0])


def highest(stages: Sequence[Stage], rate: float) -> tuple[float, float]:
    """Returns the frequency and the dB of the response's maximum, from 1 Hz to half the rate."""
    hz = np.geomspace(1, rate / 2, _COARSE_POINTS)
    db = np.pad(response_db(stages, hz, rate), 1, constant_values=-np.inf)
    tops = np.flatnonzero((db[1:-1] >= db[:-2]) & (db[1:-1] >= db[2:]))
    tops = tops[np.argsort(-db[1:-1][tops], kind="stable")[:_CANDIDATES]]
    below, above = hz[np.maximum(tops - 1, 0)], hz[np.minimum(tops + 1, len(hz) - 1)]
    centers = [stage.freq for stage in stages if isinstance(stage, Peak)]
    hz = np.append(np.linspace(below, above, _FINE_POINTS), centers)
    db = response_db(stages, hz, rate)
    return float(hz[db.argmax()]), float(db.max())


def rounded(value: float, digits: int, low: float, high: float) -> float:
    """Rounds `value` to `digits` decimals, keeping the result within `low` to `high`."""
    scale = 10**digits
    first, last = math.ceil(low * scale - 1e-6), math.floor(high * scale + 1e-6)
    return float(min(max(round(value * scale), first), last) / scale)


def safe_gains(peaks: Floats, levels: Floats, loudest: float | None) -> list[float]:
    """Returns a gain for each side that keeps its peak at or below 0 dB, spaced as `levels` are.

    If `loudest` is given, no gain exceeds its side's level by more than that many dB.
    """
    shift = -(levels + np.maximum(peaks, 0)).max()
    gains = levels + (shift if loudest is None else min(shift, loudest))
    return [max(math.floor(gain * 10 + 1e-3) / 10, -200.0) for gain in gains]
