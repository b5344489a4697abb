"""Target curves, which say what a measurement should become."""

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.fitting.curve import Curve, average, grid

_BASS_HZ, _PIVOT_HZ = 105.0, 1000.0
_ROOM_KNEE_HZ, _ROOM_TILT_DB = 200.0, -0.9
_HZ = grid(5, 48_000)


def flat() -> Curve:
    return Curve(_HZ, np.zeros(len(_HZ)), "flat")


def house_curve() -> Curve:
    """Returns a curve that is flat in the bass, then falls: a flat room sounds thin and bright."""
    octaves_past_knee = np.log2(np.hypot(1, _HZ / _ROOM_KNEE_HZ))
    return Curve(_HZ, _ROOM_TILT_DB * octaves_past_knee, "room")


NAMED = {"flat": flat, "room": house_curve}


def shaped(curves: list[Curve], bass: float = 0.0, tilt: float = 0.0) -> Curve:
    """Returns the mean of `curves`, plus a `bass` dB shelf and a slope of `tilt` dB an octave."""
    mean = average([curve.at(_HZ) for curve in curves])
    return Curve(_HZ, mean + _shape(bass, tilt), curves[0].name)


def _shape(bass: float, tilt: float) -> Floats:
    """Returns the dB of the tilt plus the bass shelf, which is the cookbook's with a Q of 0.707."""
    squared, fourth_power = 10 ** (bass / 20), (_HZ / _BASS_HZ) ** 4
    shelf = 10 * np.log10(squared * (squared + fourth_power) / (1 + squared * fourth_power))
    return np.asarray(shelf + tilt * np.log2(_HZ / _PIVOT_HZ))
