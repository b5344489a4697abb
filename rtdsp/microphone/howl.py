"""Tells a howl from a voice or an instrument, in a run of spectra.

A loop multiplies its ringing by the same factor on every pass. So a howl holds its pitch exactly,
rises along a straight line in dB, and has no overtones until something overloads.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import Floats, to_db

FRAME_SECONDS, HOP_SECONDS = 0.064, 0.016
HISTORY = 64  # spectra

_LOWEST_HZ, _HIGHEST_HZ = 60.0, 18000.0
_QUIETEST_DBFS = -60.0
_CANDIDATES, _WITHIN_DB = 6, 25.0
_SURROUNDINGS, _PROMINENCE_DB = 16, 15.0
# Over so many spectra: the least rise, and the most that it may stray from a line, in dB.
_GROWTH = ((10, 9.0, 0.4), (16, 6.0, 0.6), (28, 5.0, 1.2), (48, 4.0, 2.0))
_WANDER_BINS = 0.1
_OVERTONE_DB = 15.0
_LOUD_DBFS, _LOUD_SPECTRA = -20.0, 16


@dataclass(frozen=True)
class Howl:
    hz: float
    dbfs: float


def spectrum(frame: NDArray[Any]) -> Floats:
    """The dBFS in each bin of the loudest channel there. `frame` is (frames, channels)."""
    window = np.hanning(len(frame))
    amplitudes = np.abs(np.fft.rfft(frame.T * window)).max(axis=0)
    return to_db(amplitudes * (2 / window.sum()))


def find_howls(spectra: Floats, bin_hz: float) -> list[Howl]:
    """The howls in the last of `spectra`, which are `HOP_SECONDS` apart. The loudest is first."""
    howls = []
    for peak in _peaks(spectra[-1], bin_hz):
        place, level = _track(spectra, peak)
        growing = _is_growing(place, level) and _is_lone(spectra, place[-1], level[-1])
        if growing or _is_screaming(spectra, place, level):
            howls.append(Howl(float(place[-3:].mean() * bin_hz), float(level[-1])))
    return howls


def _peaks(levels: Floats, bin_hz: float) -> list[int]:
    bins = np.arange(round(_LOWEST_HZ / bin_hz), min(round(_HIGHEST_HZ / bin_hz), len(levels) - 3))
    floor = max(_QUIETEST_DBFS, levels[bins].max() - _WITHIN_DB)
    bins = bins[levels[bins] > floor]
    bins = bins[(levels[bins] > levels[bins - 1]) & (levels[bins] >= levels[bins + 1])]
    return [
        peak
        for peak in bins[np.argsort(-levels[bins])[:_CANDIDATES]].tolist()
        if levels[peak] - np.median(levels[max(peak - _SURROUNDINGS, 0) : peak + _SURROUNDINGS])
        > _PROMINENCE_DB
    ]


def _track(spectra: Floats, peak: int) -> tuple[Floats, Floats]:
    """The place, in bins, and the level of the top near `peak` in each spectrum."""
    rows = np.arange(len(spectra))
    top = peak - 1 + spectra[:, peak - 1 : peak + 2].argmax(axis=1)
    left, middle, right = (spectra[rows, top + side] for side in (-1, 0, 1))
    offset = np.clip((right - left) / np.maximum(4 * middle - 2 * (left + right), 1e-9), -1, 1)
    return top + offset, middle + (right - left) * offset / 4


def _is_growing(place: Floats, level: Floats) -> bool:
    for count, least_rise, most_stray in _GROWTH:
        if count <= len(level) and place[-count:].std() < _WANDER_BINS:
            time = np.linspace(-0.5, 0.5, count)
            levels = level[-count:]
            rise = time @ levels / (time @ time)
            if rise > least_rise and (levels - rise * time).std() < most_stray:
                return True
    return False


def _is_lone(spectra: Floats, place: float, level: float) -> bool:
    for ratio in (1 / 2, 2, 3):
        partner = round(place * ratio)
        if (spectra[-1, partner - 1 : partner + 2] > level - _OVERTONE_DB).any():
            return False
    return True


def _is_screaming(spectra: Floats, place: Floats, level: Floats) -> bool:
    """A howl that has reached the ceiling can grow no more, but it drowns all else."""
    recent = slice(-_LOUD_SPECTRA, None)
    return bool(
        len(level) >= _LOUD_SPECTRA
        and level[recent].mean() > _LOUD_DBFS
        and level[-3:].mean() > level[recent].mean() - 1
        and place[recent].std() < 0.5
        and (spectra[recent].max(axis=1) - level[recent]).mean() < 3
        and _is_lone(spectra, place[-1], level[-1] + 7)
    )
