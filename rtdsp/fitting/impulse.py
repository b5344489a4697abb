"""Computes the frequency response of a measured impulse response."""

import numpy as np

from rtdsp.arrays import Floats, to_db
from rtdsp.errors import MeasurementError
from rtdsp.fitting.curve import Curve
from rtdsp.rates import HIGHEST_RATE, LOWEST_RATE

# The window around the peak, in seconds, is long enough for room modes and excludes a sweep's
# distortion. It is Room EQ Wizard's, so that REW's text and impulse exports give the same fit.
_BEFORE, _AFTER = 0.125, 0.5
_FADED_SHARE = 0.25
# An impulse has at least this many times the mean power near its peak that it has elsewhere.
_PEAK_SECONDS, _PEAK_RATIO = 0.04, 5


def impulse_curve(taps: Floats, rate: float) -> Curve:
    """Returns the spectrum of a window around the peak. Sound that is no impulse is refused."""
    if not (np.isfinite(taps).all() and LOWEST_RATE <= rate <= HIGHEST_RATE):
        raise MeasurementError("is a damaged impulse response; export it again")
    if not taps.any():
        raise MeasurementError("is silent")
    height = np.abs(taps).max()
    taps = taps / height
    seconds = (np.arange(len(taps)) - np.abs(taps).argmax()) / rate
    reach = np.where(seconds < 0, -seconds / _BEFORE, seconds / _AFTER)
    inside, near = reach < 1, abs(seconds) < _PEAK_SECONDS
    power = taps**2
    stands_out = near.all() or power[near].mean() > _PEAK_RATIO * power[~near].mean()
    if not stands_out or power[inside].sum() < 0.7 * power.sum():
        raise MeasurementError(
            "is sound, but no impulse response; --like matches a recording's tone to another's, "
            "and 'rtdsp measure' takes a recorded sweep"
        )
    window = np.sin(np.pi / 2 * np.minimum((1 - reach[inside]) / _FADED_SHARE, 1)) ** 2
    size = 1 << int(4 * rate).bit_length()
    spectrum = np.fft.rfft(taps[inside] * window, size) * height
    return Curve(np.linspace(0, rate / 2, len(spectrum))[1:], to_db(spectrum[1:]))
