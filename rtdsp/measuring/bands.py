"""Measures signal and noise levels in third-octave bands."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from rtdsp.arrays import Complexes, Floats, to_db
from rtdsp.fitting.curve import Curve, from_power, to_power
from rtdsp.measuring.stimulus import Band

_NOISE_FRAME_SECONDS, _QUIET_SHARE = 0.17, 0.2
_PASSBAND_DB = 20


def thirds(band: Band) -> Floats:
    """Returns the center frequencies of bands, each about 1/3 octave wide, that fill `band`."""
    count = round(3 * np.log2(band[1] / band[0]))
    return np.asarray(np.geomspace(*band, 2 * count + 1)[1::2])


def spectrum_db(spectrum: Complexes | Floats, rate: int, hz: Floats) -> Floats:
    """Returns the mean power around each of `hz`. `spectrum` runs from 0 to half the rate."""
    return Curve(np.linspace(0, rate / 2, len(spectrum))[1:], to_db(spectrum[1:])).at(hz)


def level_db(samples: Floats, rate: int, hz: Floats) -> Floats:
    size = 2 * fft.next_fast_len(max(len(samples), rate) // 2 + 1, real=True)
    return spectrum_db(fft.rfft(samples, size), rate, hz)


def noise_db(recording: Floats, frames: int, rate: int, hz: Floats) -> Floats:
    """Estimates the `level_db` that `frames` frames of the background noise alone would have.

    A sweep leaves every frequency silent for most of the time, so each bin's quietest moments
    give its noise, even if the recording has no pause.
    """
    size = 2 * fft.next_fast_len(round(_NOISE_FRAME_SECONDS * rate / 2), real=True)
    window = signal.windows.blackmanharris(size, sym=False)
    pieces = np.lib.stride_tricks.sliding_window_view(recording - recording.mean(), size)
    powers = np.abs(fft.rfft(pieces[:: size // 2] * window)) ** 2 / (window @ window)
    # The power in a bin of noise is exponentially distributed, so a quantile gives its mean.
    mean = np.quantile(powers, _QUIET_SHARE, axis=0) / -np.log1p(-_QUIET_SHARE)
    return spectrum_db(np.sqrt(frames * mean), rate, hz)


def passband(level: Floats, noise: Floats) -> NDArray[np.bool_]:
    """Returns a mask of the bands that the speaker reproduces. A subwoofer has only a few."""
    surely_signal = from_power(to_power(level) - 4 * to_power(noise))
    return np.asarray(surely_signal >= surely_signal.max() - _PASSBAND_DB)


def usual_margin_db(level: Floats, noise: Floats) -> float:
    """Returns the median signal-to-noise ratio of the bands in the speaker's passband."""
    return float(np.median((level - noise)[passband(level, noise)]))
