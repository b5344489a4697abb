"""Where a speaker rolls off. This is judged by the speaker, whatever the target asks of it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtdsp.arrays import Floats
from rtdsp.fitting.curve import STEP_OCTAVES, smooth_power
from rtdsp.fitting.goal import Mask, within

_ROLL_OFF_DB = 3.0
# A level stretch that lies deeper than this may be the noise under a roll-off.
_DEEPEST_SHELF_DB, _SHELF_RIPPLE_DB = 7.0, 1.0
_OCTAVE = round(1 / STEP_OCTAVES)  # in points
_PIVOT_HZ, _TREND_HZ = 500.0, (300.0, 3000.0)
_STEEPEST_TREND = -1.2  # dB an octave; a room's own absorption tilts the treble no further


def passband(hz: Floats, measured: Floats, aim: Floats, band: Mask) -> Floats:
    """The level that the speaker would have if it had no roll-offs and no nulls.

    This is its level in `band`, with the gentle fall of its treble. Towards either end it rises
    with the target, but only as far as the speaker itself does for a whole octave.
    """
    octaves, middle = np.log2(hz / _PIVOT_HZ), within(hz, *_TREND_HZ)
    slope = np.clip(np.polyfit(octaves[middle], measured[middle], 1)[0], _STEEPEST_TREND, 0)
    fall = np.log2(np.hypot(1, hz / _TREND_HZ[0]))  # level in the bass, as in a house curve
    trend = slope * fall + np.median((measured - slope * fall)[band])
    broad, is_bass = smooth_power(hz, measured - trend, 1 / 3), octaves < 0
    lift = np.where(is_bass, _plateau(broad[is_bass]), _plateau(broad[~is_bass][::-1]))
    return np.asarray(np.clip(aim, trend, trend + lift))


def rolled_off(hz: Floats, excess: Floats) -> Mask:
    """Beyond the first and the last frequency at which `excess` nearly reaches 0 dB."""
    broad = smooth_power(hz, excess, 1 / 3)
    return _from_the_end(broad) | _from_the_end(broad[::-1])[::-1]


def shelves(hz: Floats, excess: Floats, known: Mask) -> Mask:
    """Where the bass is only weak: from the first level octave that is measured, and above it."""
    broad = smooth_power(hz, excess, 1 / 3)
    is_usable = known & (hz < _PIVOT_HZ) & (broad > -_DEEPEST_SHELF_DB)
    octaves = sliding_window_view(np.where(is_usable, broad, np.nan), _OCTAVE)
    is_level = np.ptp(octaves, axis=1) < _SHELF_RIPPLE_DB
    return np.logical_or.accumulate(np.pad(is_level, (0, _OCTAVE - 1))) & (hz < _PIVOT_HZ)


def _plateau(levels: Floats) -> float:
    """The highest level that holds for an octave. It counts only if the start falls away."""
    if levels[0] > -_ROLL_OFF_DB and levels[_OCTAVE // 2] - levels[0] < _ROLL_OFF_DB:
        return 0.0
    return max(float(sliding_window_view(levels, _OCTAVE).min(axis=1).max()), 0.0)


def _from_the_end(levels: Floats) -> Mask:
    if levels[0] > -_ROLL_OFF_DB:
        return np.zeros(len(levels), dtype=bool)
    # The knee belongs to it too: for as long as the level is still on its way up.
    has_reached = np.logical_or.accumulate(levels > -_ROLL_OFF_DB)
    has_levelled = (levels > -1) | (np.diff(levels, append=-np.inf) < 2 * STEP_OCTAVES)
    return ~np.logical_or.accumulate(has_reached & has_levelled)
