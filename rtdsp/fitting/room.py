"""Builds the goal for a speaker in a room: cut the modes, and leave what a filter cannot mend."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtdsp.arrays import Floats
from rtdsp.fitting.curve import (
    STEP_OCTAVES,
    Curve,
    average,
    limit_slope,
    ramp,
    smooth,
    smooth_power,
)
from rtdsp.fitting.goal import Goal, Mask, extent, frequencies, middle, span_of, stretches, within
from rtdsp.fitting.settings import FitSettings

_MAX_BOOST, _MAX_Q = 3.0, 12.0
# Above the transition, a microphone sums direct and reflected sound, which a listener tells apart.
TRANSITION_HZ, _BROAD_HZ = 300.0, 500.0
_SMOOTHING = {60.0: 1 / 24, TRANSITION_HZ: 1 / 6, _BROAD_HZ: 1.0}  # Hz to width in octaves
_BROAD_WEIGHT = 0.6
_PLAYING_DB = 15.0  # This far below its loudest octave, a speaker is out of its range.
_NULL_DB, _NULL_OCTAVES = 9.0, 0.5  # a null is deeper and narrower than this
_NULL_DETAIL_OCTAVES = 1 / 12
_NULL_WEIGHT = 0.5
_PRECISION_DB = 0.5  # about what moving the microphone by 10 cm changes
# These are in dB an octave. A more abrupt boost at a roll-off would need filters that cancel.
_BOOST_SLOPE, _KNEE_SLOPE = 36.0, 18.0
_LEEWAY_DB = 0.5  # the boost allowed where none is wanted, for the skirts of nearby filters
_THINNING_DB, _DEEPEST_DROP_DB = 3.0, 6.0
_ROLL_OFF_DB = 3.0
# A flat stretch that lies deeper than this may be the noise floor under a roll-off.
_DEEPEST_SHELF_DB, _SHELF_RIPPLE_DB = 7.0, 1.0
_OCTAVE = round(1 / STEP_OCTAVES)  # the number of grid points in an octave
_PIVOT_HZ, _TREND_HZ = 500.0, (300.0, 3000.0)
_STEEPEST_TREND = -1.2  # dB an octave; a room's own absorption tilts the treble no further


def room_goal(curves: Sequence[Curve], target: Curve, settings: FitSettings) -> Goal:
    hz, span = frequencies(settings), span_of(curves, settings)
    max_boost = _MAX_BOOST if settings.max_boost is None else settings.max_boost
    rows = [curve.at(hz) for curve in curves]
    band = _reference_band(hz, average(rows), extent(curves))
    # Each microphone position counts equally, however loud its measurement was.
    levels = [average(list(row[band])) for row in rows]
    mean = average([row - level for row, level in zip(rows, levels, strict=True)])
    octaves = np.interp(np.log(hz), np.log(list(_SMOOTHING)), np.log(list(_SMOOTHING.values())))
    aim = target.at(hz)
    aim -= aim[band].mean()
    measured = aim + smooth_power(hz, mean - aim, np.exp(octaves))
    level = np.median((measured - aim)[band])
    measured -= level

    broad = ramp(hz, TRANSITION_HZ, _BROAD_HZ)
    own = _passband(hz, measured, aim, band)
    detail = smooth_power(hz, mean - own, _NULL_DETAIL_OCTAVES) - level
    nulls = _nulls(detail * ~_rolled_off(hz, detail + _DEEPEST_DROP_DB / 2)) & (broad < 1)
    # A bass lift in the target is left out of this comparison, so it stays on top of the drop.
    unlifted = np.minimum(aim, np.interp(TRANSITION_HZ, hz, aim))
    drop = _bass_drop(hz, measured - unlifted, nulls, max(max_boost, _MAX_BOOST))
    aim -= drop * (1 - broad)
    excess = measured - aim
    ends = _rolled_off(hz, measured - own + drop * (1 - broad))
    ends &= ~_shelves(hz, measured - own, within(hz, *extent(curves)))
    # A null that begins within a few points of a roll-off is part of it.
    for start, stop in stretches(
        ends | (smooth(hz, nulls.astype(float), _NULL_DETAIL_OCTAVES) > 0.01)
    ):
        ends[start:stop] = ends[start:stop].any()
    nulls &= ~ends
    unfilled = (ends | nulls) & (excess < 0)
    fillable = limit_slope(hz, np.where(unfilled, 0, np.maximum(-excess, 0)), _BOOST_SLOPE)
    boosts = np.minimum(fillable, limit_slope(hz, np.where(ends, 0, fillable.max()), _KNEE_SLOPE))
    # Where a boost fades towards a null or a roll-off, errors count as little as in a null.
    loose = nulls | (~unfilled & (boosts < np.minimum(-excess, max_boost) - 1e-6))
    goal = Goal(
        hz=hz,
        measured=measured,
        target=aim + np.minimum(smooth(hz, excess * ends, 1 / 6), 0),
        wanted=np.minimum(-excess, boosts),
        weights=np.where(loose, _NULL_WEIGHT, 1 + broad * (_BROAD_WEIGHT - 1)),
        span=span,
        known=extent(curves),
        max_boost=max_boost,
        max_q=settings.max_q or _MAX_Q,
        ceiling=np.where(unfilled, _LEEWAY_DB, np.inf),
        precision=_PRECISION_DB,
        level_is_free=False,
        broad_above=TRANSITION_HZ,
        level=float(np.mean(levels) + level),
    )
    if drop > 0.5:
        reason = f"aimed {drop:.1f} dB below the target, since the boost allowed cannot reach it"
        goal = goal.leaving(hz <= TRANSITION_HZ, reason)
    goal = goal.leaving(ends, "the speaker's roll-off, where a boost would strain it")
    knees = np.minimum(fillable, max_boost) - boosts > 1
    goal = goal.leaving(knees, "less boost, so near to the roll-off")
    goal = goal.leaving(nulls, "a null, which moves with the listener and swallows power")
    goal = goal.leaving(broad > 0, "only broad changes, since the detail differs from seat to seat")
    return goal.capped().confined(settings)


def _reference_band(hz: Floats, db: Floats, known: tuple[float, float]) -> Mask:
    """Returns the band that sets the target's level: the lower midrange, or a subwoofer's range."""
    broad, measured = smooth_power(hz, db, 1), within(hz, *known)
    playing = hz[measured & (broad > broad[measured].max() - _PLAYING_DB)]
    return middle(hz, (playing[0], playing[-1]), 100, 2000)


def _bass_drop(hz: Floats, db: Floats, nulls: Mask, boost: float) -> float:
    """Returns how many dB the target must drop for `boost` to lift the bass's broad dips to it.

    A higher target would leave the peaks standing above the dips. But the drop must not thin the
    bass, so it is large only if the bass is weak throughout.
    """
    bass = within(hz, 30, TRANSITION_HZ) & ~nulls & ~_rolled_off(hz, db + _DEEPEST_DROP_DB / 2)
    if not bass.any():
        return 0.0
    valleys, usual, peaks = np.percentile(smooth_power(hz, db, 1 / 6)[bass], [10, 50, 90])
    most = np.clip(max(-usual, min(peaks, _THINNING_DB)), 0, _DEEPEST_DROP_DB)
    return float(np.clip(-valleys - boost, 0, most))


def _nulls(excess: Floats) -> Mask:
    """Returns a mask of the deep, narrow dips, with their flanks for as long as those rise."""
    reach = round(_NULL_OCTAVES / 2 / STEP_OCTAVES)

    def around(values: Floats) -> Floats:
        return sliding_window_view(np.pad(values, reach, mode="edge"), 2 * reach + 1)

    bridged = around(around(excess).max(axis=1)).min(axis=1)
    is_deep = np.minimum(bridged, 0) - excess > _NULL_DB
    padded = np.pad(excess, 1, mode="edge")
    is_top = (excess > padded[:-2]) & (excess > padded[2:])
    nulls = np.zeros(len(excess), dtype=bool)
    for start, stop in stretches((excess < -1) & ~is_top):
        nulls[start:stop] = is_deep[start:stop].any()
    return nulls


def _passband(hz: Floats, measured: Floats, aim: Floats, band: Mask) -> Floats:
    """Returns the response that the speaker would have with no roll-offs and no nulls.

    This is its level in `band`, with the gentle fall of its treble. Towards either end it rises
    with the target, but only to a level that the speaker itself holds for a whole octave.
    """
    octaves, middle = np.log2(hz / _PIVOT_HZ), within(hz, *_TREND_HZ)
    slope = np.clip(np.polyfit(octaves[middle], measured[middle], 1)[0], _STEEPEST_TREND, 0)
    fall = np.log2(np.hypot(1, hz / _TREND_HZ[0]))  # flat in the bass, as in a house curve
    trend = slope * fall + np.median((measured - slope * fall)[band])
    broad, is_bass = smooth_power(hz, measured - trend, 1 / 3), octaves < 0
    lift = np.where(is_bass, _plateau(broad[is_bass]), _plateau(broad[~is_bass][::-1]))
    return np.asarray(np.clip(aim, trend, trend + lift))


def _rolled_off(hz: Floats, excess: Floats) -> Mask:
    """Returns a mask of the two ends of the range, up to where `excess` nearly reaches 0 dB."""
    broad = smooth_power(hz, excess, 1 / 3)
    return _leading_roll_off(broad) | _leading_roll_off(broad[::-1])[::-1]


def _shelves(hz: Floats, excess: Floats, known: Mask) -> Mask:
    """Returns a mask of bass that is weak but not rolled off: from its first flat octave up."""
    broad = smooth_power(hz, excess, 1 / 3)
    is_usable = known & (hz < _PIVOT_HZ) & (broad > -_DEEPEST_SHELF_DB)
    octaves = sliding_window_view(np.where(is_usable, broad, np.nan), _OCTAVE)
    is_level = np.ptp(octaves, axis=1) < _SHELF_RIPPLE_DB
    return np.logical_or.accumulate(np.pad(is_level, (0, _OCTAVE - 1))) & (hz < _PIVOT_HZ)


def _plateau(levels: Floats) -> float:
    """Returns the highest level that holds for an octave, or 0 if the start does not roll off."""
    if levels[0] > -_ROLL_OFF_DB and levels[_OCTAVE // 2] - levels[0] < _ROLL_OFF_DB:
        return 0.0
    return max(float(sliding_window_view(levels, _OCTAVE).min(axis=1).max()), 0.0)


def _leading_roll_off(levels: Floats) -> Mask:
    if levels[0] > -_ROLL_OFF_DB:
        return np.zeros(len(levels), dtype=bool)
    # The roll-off includes its knee, for as long as the level is still rising.
    has_reached = np.logical_or.accumulate(levels > -_ROLL_OFF_DB)
    has_levelled = (levels > -1) | (np.diff(levels, append=-np.inf) < 2 * STEP_OCTAVES)
    return ~np.logical_or.accumulate(has_reached & has_levelled)
