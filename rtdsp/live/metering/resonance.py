"""Finds the strongest resonance in a spectrum: a peak well above the octaves around it."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtdsp.arrays import Floats
from rtdsp.live.metering.spectrum import power_around

_STEPS = 48  # in an octave
_LOWEST_HZ, _HIGHEST_HZ = 30, 16_000
_LEAST_EXCESS_DB = 4.5  # Averaged noise stays below this.
_DEEPEST_CUT_DB = 12.0
_QUIETEST_DB, _RANGE_DB = -100, 50  # in dBFS, and below the highest level
_WIDEST_Q, _NARROWEST_Q = 2.0, 16.0


class Resonance(NamedTuple):
    """A resonance, described as the bell filter that would produce it."""

    hz: float
    db: float
    q: float


def strongest_resonance(hz: Floats, power: Floats, gains: Floats) -> Resonance | None:
    """Finds a peak that is in the input's `power` and survives the chain's power `gains`.

    Requiring both rules out a band's own boost, and a resonance that has already been cut.
    """
    octaves = np.log2(min(_HIGHEST_HZ, 0.9 * hz[-1]) / _LOWEST_HZ)
    centers = _LOWEST_HZ * 2 ** np.arange(0, octaves, 1 / _STEPS)
    before, after = (_levels(hz, each, centers) for each in (power, power * gains))
    excess = np.minimum(_above_surroundings(before), _above_surroundings(after))
    audible = before > max(before.max() - _RANGE_DB, _QUIETEST_DB)
    is_peak = (excess >= np.roll(excess, 1)) & (excess >= np.roll(excess, -1))
    found = np.flatnonzero(audible & is_peak & (excess > _LEAST_EXCESS_DB))
    if not len(found):
        return None
    cuts = np.minimum(excess, _DEEPEST_CUT_DB)
    top = found[np.argmax((after + cuts)[found])]
    # A bell's width is measured at half its gain.
    outside = np.flatnonzero(excess < excess[top] - cuts[top] / 2)
    low = centers[outside[outside < top].max(initial=0)]
    high = centers[outside[outside > top].min(initial=len(centers) - 1)]
    bins = (hz > low - hz[1]) & (hz < high + hz[1])
    center = float(np.average(hz[bins], weights=power[bins] ** 2))
    q = min(max(center / (high - low), _WIDEST_Q), _NARROWEST_Q)
    return Resonance(center, float(cuts[top]), q)


def _levels(hz: Floats, power: Floats, centers: Floats) -> Floats:
    """Returns levels in dB, scaled to bands of constant relative width, so pink noise is flat."""
    step = centers * (2 ** (1 / _STEPS) - 1)
    reach = np.maximum(step, hz[1])
    return np.asarray(10 * np.log10(power_around(hz, power, centers, reach) * step / reach))


def _above_surroundings(levels: Floats) -> Floats:
    around = sliding_window_view(np.pad(levels, _STEPS, "edge"), 2 * _STEPS + 1)
    return np.asarray(levels - np.median(around, axis=1))
