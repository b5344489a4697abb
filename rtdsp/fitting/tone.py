"""Measures a recording's long-term spectrum, and builds the goal of matching it to another's."""

import collections
import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtdsp.arrays import Floats
from rtdsp.errors import MeasurementError
from rtdsp.fitting.curve import Curve, average, from_power, ramp, smooth, smooth_power
from rtdsp.fitting.goal import Goal, extent, frequencies, middle, span_of, within
from rtdsp.fitting.settings import FitSettings
from rtdsp.text import plain

_MAX_BOOST, _MAX_Q = 12.0, 6.0
_FRAME_SECONDS = 0.64  # the same at every rate, so that the same notes make the same spectrum
_HOPS = 4  # hops per frame, for an overlap of 75%
_SHORTEST_SECONDS = 0.5
_PAUSE_DB = 30  # A frame this far below the usual level is a pause.
_LOUDEST_SAMPLE = 1e6
_USABLE_SHARE = 0.46  # as a fraction of the rate; above it lies a converter's anti-alias filter
_BAND_OCTAVES = 1 / 6
_EMPTY_DB = 65  # This far below the loudest band, a band holds nothing to match.
_CLIFF_DB = 24  # A larger difference is the band edge of a codec or a telephone, not a tone.
_FINEST, _COARSEST = 1 / 24, 1.0  # octaves of smoothing
_OCTAVES_PER_ROUGHNESS = 0.3  # octaves of smoothing for each dB² of roughness
_GAP_DB = 15
_RUMBLE_HZ = 70.0, 35.0
_EMPTY_WEIGHT = 0.05


def tone_curve(blocks: Iterable[Floats], rate: float) -> Curve:
    """Returns the power per fractional-octave band, over all channels, without the pauses."""
    size = _HOPS * round(rate * _FRAME_SECONDS / _HOPS)
    hz = np.linspace(0, rate / 2, size // 2 + 1)
    kept = within(hz, 10, _USABLE_SHARE * rate)
    window = np.hanning(size + 1)[:-1]
    # Spectra are summed by frame level, since the threshold for a pause is known only at the end.
    sums: dict[int, Floats] = collections.defaultdict(lambda: np.zeros(kept.sum()))
    counts: collections.Counter[int] = collections.Counter()
    for frame in _frames(blocks, size):
        power = (abs(np.fft.rfft(frame * window)) ** 2).sum(axis=0)[kept]
        if power.any():
            level = round(10 * np.log10(power.sum()))
            sums[level] += power
            counts[level] += 1
    if not sums:
        raise MeasurementError("is silent")
    usual = np.average(list(sums), weights=[each.sum() for each in sums.values()])
    heard = [level for level in sums if level > usual - _PAUSE_DB]
    frames = sum(counts[level] for level in heard)
    if (frames - _HOPS + 1) * size / _HOPS / rate < _SHORTEST_SECONDS:
        raise MeasurementError(f"has under {_SHORTEST_SECONDS:g} s of sound, too little for a tone")
    total = np.sum([sums[level] for level in heard], axis=0)
    return Curve(hz[kept], from_power(total / total.max() * hz[kept]))


def _frames(blocks: Iterable[Floats], size: int) -> Iterator[Floats]:
    """Yields overlapping frames, a row per channel, padded so that every sample counts equally."""
    hop, stream = size // _HOPS, iter(blocks)
    first = next(stream, np.zeros((0, 1)))
    pending = silence = np.zeros((size, first.shape[1]))
    for block in itertools.chain([first], stream, [silence]):
        pending = np.vstack([pending, np.where(abs(block) < _LOUDEST_SAMPLE, block, 0)])
        if len(pending) >= size:
            frames = sliding_window_view(pending, size, axis=0)[::hop]
            yield from frames
            pending = pending[len(frames) * hop :]


def tone_goal(curves: Sequence[Curve], references: Sequence[Curve], settings: FitSettings) -> Goal:
    """Returns a goal that matches the same material closely, and other material only broadly.

    The roughness of the spectral difference tells which: other notes make it rough, filters do not.
    """
    hz, both = frequencies(settings), [*curves, *references]
    low, high = span_of(both, settings)
    own, aim = _mean_tone(curves, hz), _mean_tone(references, hz)
    own_bands, aim_bands = (smooth_power(hz, db, _BAND_OCTAVES) for db in (own, aim))
    weakest = np.minimum(own_bands - own_bands.max(), aim_bands - aim_bands.max())
    filled = within(hz, *extent(both)) & (weakest > -_EMPTY_DB)
    if filled.any():
        apart = aim_bands - own_bands
        filled &= abs(apart - np.median(apart[filled])) < _CLIFF_DB
    shared = hz[filled & within(hz, low, high)]
    if len(shared) < min(within(hz, low, high).sum() / 2, within(hz, 100, 400).sum()):
        raise MeasurementError(
            f"{plain(curves[0].name)} and {plain(references[0].name)} have too little sound "
            "at the same frequencies to compare; use speech, music or noise"
        )
    detail = (aim - own - smooth(hz, aim - own, 2 * _FINEST)) * filled
    roughness = smooth(hz, detail**2, 2)
    octaves = np.clip(_OCTAVES_PER_ROUGHNESS * roughness, _FINEST, _COARSEST)
    difference = smooth_power(hz, aim, octaves / 2) - smooth_power(hz, own, octaves / 2)
    wanted = smooth(hz, np.interp(np.log(hz), np.log(hz[filled]), difference[filled]), octaves)
    level = wanted[middle(hz, (hz[filled][0], hz[filled][-1]), 100, 10_000)].mean()
    target = smooth(hz, aim_bands - aim_bands.max(), np.maximum(octaves, 1 / 3))
    # In a deep gap between two notes, a spectrum shows only their leakage, so it counts for less.
    trust = np.clip(10 ** ((own - own_bands + _GAP_DB) / 20), 2 * _EMPTY_WEIGHT, 1)
    goal = Goal(
        hz=hz,
        measured=target - (wanted - level),
        target=target,
        wanted=wanted - level,
        weights=np.where(filled, trust, _EMPTY_WEIGHT),
        span=(low, high),
        known=extent(both),
        max_boost=_MAX_BOOST if settings.max_boost is None else settings.max_boost,
        max_q=settings.max_q or _MAX_Q,
    )
    goal = goal.leaving(~filled, "a recording has next to no sound there")
    goal = goal.leaving(octaves > 1 / 2, "only broad changes, since the two play different notes")
    # Between different material, a difference this low in frequency is mostly rumble.
    rumble = ramp(hz, *_RUMBLE_HZ) * np.minimum(octaves / _COARSEST, 1) * np.maximum(goal.wanted, 0)
    goal = goal.lowered(goal.wanted - rumble, "a boost would raise little but rumble")
    return goal.capped().confined(settings)


def _mean_tone(curves: Sequence[Curve], hz: Floats) -> Floats:
    rows = [curve.at(hz) for curve in curves]
    return average([row - row.max() for row in rows])
