"""Tells acoustic feedback (a howl) from a voice or an instrument, in a series of spectra.

A loop multiplies its ringing by the same factor on every pass. So a howl holds its pitch exactly,
rises along a straight line in dB, and has no overtones until something overloads.
"""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rtdsp.arrays import Floats, to_db

_Bins: TypeAlias = NDArray[np.intp]
_Verdicts: TypeAlias = NDArray[np.bool_]

FRAME_SECONDS, HOP_SECONDS = 0.064, 0.016
HISTORY = 60  # the number of spectra that are kept

_LOWEST_HZ, _HIGHEST_HZ = 80.0, 18000.0
_AUDIBLE_BINS = round(22000 * FRAME_SECONDS)
_QUIETEST_DBFS = -70.0
_CANDIDATES, _WITHIN_DB = 24, 45.0
_SURROUNDING_BINS, _PROMINENCE_DB = 16, 10.0
_OVERTONES, _OVERTONE_DB = np.array([[1 / 2], [2], [3]]), 10.0
_SERIES_LENGTH, _SERIES_TOLERANCE = 16, 0.03
_SQUARE_WAVE_OVERTONE_DB = 8.0  # just under the 9.5 dB that the hardest clipping leaves
_SCREAM_DBFS, _RING_DBFS = -18.0, -55.0


class _Shape(NamedTuple):
    """Limits that a tone's level and pitch must have kept over the latest `spectra` spectra."""

    spectra: int
    rise: float  # the least rise in dB, along the straight line that best fits the level
    wander: float  # the largest standard deviation of the pitch, in bins
    stray: float = 0.0  # the largest standard deviation of the level around that line, in dB...
    stray_share: float = 0.0  # ...plus this share of the rise


# A swelling note can pass for a straight line briefly, but not for long.
_GROWING = (
    _Shape(10, rise=4, wander=0.1, stray_share=0.025),
    _Shape(16, rise=3, wander=0.1, stray_share=0.05),
    _Shape(24, rise=3, wander=0.1, stray_share=0.06),
    _Shape(36, rise=2, wander=0.1, stray_share=0.08),
    _Shape(56, rise=1.5, wander=0.1, stray_share=0.12),
)
# Howls at close pitches beat against each other, which an average over a few spectra hides.
_BEAT_SPECTRA = 5
_GROWING_TOGETHER = (
    _Shape(20, rise=6, wander=0.1, stray_share=0.03),
    _Shape(30, rise=4, wander=0.15, stray_share=0.05),
    _Shape(44, rise=3, wander=0.2, stray_share=0.08),
)
# These looser limits are for a howl that grows underneath a voice.
_ROUGHLY_GROWING = tuple(
    shape._replace(wander=0.2, stray_share=1.5 * shape.stray_share) for shape in _GROWING[1:]
)
_RINGING = (_Shape(24, rise=-3, wander=0.1, stray=0.6), _Shape(36, rise=-4, wander=0.2, stray=1.5))
_HELD = (_Shape(24, rise=-1, wander=0.1, stray=0.5), _Shape(48, rise=-2, wander=0.4, stray=1.2))


@dataclass(frozen=True)
class Howl:
    hz: float
    # An uncertain howl is a suspect: it may be a loop on the verge of howling, or a held note.
    certain: bool


def spectrum(frame: NDArray[Any]) -> Floats:
    """Returns each bin's dBFS, in the channel that is loudest there. `frame` is (n, channels)."""
    bins = np.fft.rfft(frame.T * _window(len(frame)))[:, :_AUDIBLE_BINS]
    return to_db(np.abs(bins).max(axis=0))


@functools.cache
def _window(size: int) -> Floats:
    window = np.hanning(size)
    return np.asarray(window * 2 / window.sum())


def find_howls(spectra: Floats, bin_hz: float) -> list[Howl]:
    """Returns the current howls, loudest first, from `HISTORY` spectra `HOP_SECONDS` apart."""
    peaks = _peaks(spectra[-1], bin_hz)
    if not len(peaks):
        return []
    tones, smoothed = _Tones(spectra, peaks, 1), _Tones(spectra, peaks, _BEAT_SPECTRA)
    places, level = smoothed.places[-1], tones.levels[-1]
    lead = level - _overtones_db(spectra[-1], places)
    growing = tones.fit(_GROWING) | smoothed.fit(_GROWING_TOGETHER)
    # A howl at full level stops growing, and may clip, but it drowns out everything else.
    loudest = level > max(_SCREAM_DBFS, spectra[-1].max() - 3)
    screaming = loudest & (lead > _SQUARE_WAVE_OVERTONE_DB) & smoothed.fit(_HELD)
    lone = (lead > _OVERTONE_DB) & ~_in_a_series(places, growing)
    certain = growing & lone | screaming
    ringing = smoothed.fit(_RINGING) & (level > _RING_DBFS)
    suspect = growing | smoothed.fit(_ROUGHLY_GROWING) | ringing
    return [
        Howl(float(places[tone] * bin_hz), bool(certain[tone]))
        for tone in np.flatnonzero(certain | suspect)
    ]


def _peaks(levels: Floats, bin_hz: float) -> _Bins:
    bins = np.arange(round(_LOWEST_HZ / bin_hz), min(round(_HIGHEST_HZ / bin_hz), len(levels) - 3))
    bins = bins[levels[bins] > max(_QUIETEST_DBFS, levels.max() - _WITHIN_DB)]
    bins = bins[(levels[bins] > levels[bins - 1]) & (levels[bins] >= levels[bins + 1])]
    around = bins[:, None] + np.arange(-_SURROUNDING_BINS, _SURROUNDING_BINS + 1)
    floor = np.sort(levels.take(np.abs(around), mode="clip"))[:, _SURROUNDING_BINS]
    bins = bins[levels[bins] > floor + _PROMINENCE_DB]
    return np.asarray(bins[np.argsort(-levels[bins])[:_CANDIDATES]])


def _overtones_db(levels: Floats, places: Floats) -> Floats:
    """Returns the highest level at 1/2, 2 or 3 times each pitch, where a note has partials."""
    bins = np.rint(_OVERTONES * places).astype(int)[..., None] + (-1, 0, 1)
    return np.asarray(levels.take(bins, mode="clip").max(axis=(0, 2)))


def _in_a_series(places: Floats, among: _Verdicts) -> _Verdicts:
    """Marks the tones that could be the next overtone up or down from a tone in `among`."""
    spacings = np.abs(np.subtract.outer(places, places[among]))
    numbers = places[:, None] / np.maximum(spacings, 1e-9)
    whole = np.abs(numbers - np.rint(numbers)) < _SERIES_TOLERANCE
    return np.asarray((whole & (numbers > 0.5) & (numbers < _SERIES_LENGTH)).any(axis=1))


class _Tones:
    """Tracks peaks back in time. Arrays have a row per spectrum, and a column per tone."""

    def __init__(self, spectra: Floats, peaks: _Bins, averaged: int) -> None:
        power = 10 ** (spectra[:, np.add.outer(peaks, (-2, -1, 0, 1, 2))] / 10)
        near = 10 * np.log10(sliding_window_view(power, averaged, axis=0).mean(axis=-1))
        rows, columns = np.arange(len(near))[:, None], np.arange(len(peaks))
        top = 1 + near[..., 1:-1].argmax(axis=2)
        # A parabola through the top three bins finds the peak between them.
        left, middle, right = (near[rows, columns, top + side] for side in (-1, 0, 1))
        offset = np.clip((right - left) / np.maximum(4 * middle - 2 * (left + right), 1e-9), -1, 1)
        self.places: Floats = peaks - 2 + top + offset
        self.levels: Floats = middle + (right - left) * offset / 4

        def means(values: Floats) -> Floats:
            """Returns an array whose row n is the mean of the latest n + 1 rows."""
            return np.asarray(np.cumsum(values[::-1], axis=0) / (rows + 1))

        def covariance(x: Floats, y: Floats) -> Floats:
            return means(x * y) - means(x) * means(y)

        time = rows.astype(float)
        climb = covariance(time, self.levels)
        slope = climb / np.maximum(covariance(time, time), 1e-9)
        self._rise = slope * rows
        self._stray = np.sqrt(np.abs(covariance(self.levels, self.levels) - slope * climb))
        self._wander = np.sqrt(np.abs(covariance(self.places, self.places)))

    def fit(self, shapes: tuple[_Shape, ...]) -> _Verdicts:
        """Marks the tones that keep within the limits of any of `shapes`."""
        spectra, least_rise, wander, stray, share = np.array(shapes).T[..., None]
        rows = spectra[:, 0].astype(int) - 1
        rise = self._rise[rows]
        straight = self._stray[rows] < stray + share * rise
        return np.asarray(((rise > least_rise) & straight & (self._wander[rows] < wander)).any(0))
