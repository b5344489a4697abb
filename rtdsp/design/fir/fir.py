"""FIR designs, and moving a response to another rate."""

import contextlib
import itertools
import math
from collections.abc import Sequence

import numpy as np

from rtdsp.arrays import Floats, from_db
from rtdsp.design.core.sections import angle
from rtdsp.errors import StageError

MAX_EQUIRIPPLE_TAPS = 4095
_DEEPEST_EQUIRIPPLE_DB = 200
# The logarithm in the cepstrum needs a floor; it sits this far below the response's peak.
_CEPSTRUM_FLOOR = from_db(-160)
# Half the length of the resampling kernel, in samples at the lower rate.
_RESAMPLING_REACH = 64


def windowed_sinc(
    shape: str, edges: Sequence[float], length: int, attenuation: float, rate: float
) -> Floats:
    """A Kaiser-windowed sinc, 6 dB down at each edge."""
    from scipy.signal import firwin, kaiser_beta

    _check_band(shape, edges, length, rate)
    window = ("kaiser", kaiser_beta(attenuation))
    return np.asarray(firwin(length, edges, window=window, pass_zero=shape, fs=rate))


def equiripple(
    shape: str, edges: Sequence[float], length: int, transition: float, rate: float
) -> Floats:
    """Parks-McClellan, with a band of `transition` Hz left free around each edge."""
    from scipy.signal import remez

    _check_band(shape, edges, length, rate)
    if length > MAX_EQUIRIPPLE_TAPS:
        raise StageError(
            f"an equiripple design takes at most {MAX_EQUIRIPPLE_TAPS} taps, not {length}; "
            "use method=sinc for longer ones"
        )
    bands = [0, *(edge + side * transition / 2 for edge in edges for side in (-1, 1)), rate / 2]
    if min(np.diff(bands)) <= 0:
        raise StageError(f"a transition of {transition:g} Hz leaves a band no room; narrow it")
    # This is Kaiser's estimate. For a stopband deeper than float64 holds, remez fails only slowly.
    longest = int((_DEEPEST_EQUIRIPPLE_DB - 13) / (14.6 * transition / rate))
    if length > longest:
        raise StageError(
            f"{length} taps are more than a transition of {transition:g} Hz can use; "
            f"give at most {longest}, or a narrower transition"
        )
    passes = (np.arange(len(edges) + 1) + (shape in ("lowpass", "bandstop"))) % 2
    densities = (16, 32) if length < 2000 else (16,)
    # remez often fails on a problem whose complement, or whose finer grid, it can solve.
    for density, complement in itertools.product(densities, (False, True)[: 1 + length % 2]):
        with contextlib.suppress(ValueError):
            wanted = 1 - passes if complement else passes
            taps = np.asarray(
                remez(length, bands, wanted, fs=rate, maxiter=50, grid_density=density)
            )
            # It can also fail silently, leaving NaN or a huge peak in a transition band.
            if np.abs(np.fft.rfft(taps, 8 * length)).max() < 2:
                return (np.arange(length) == length // 2) - taps if complement else taps
    raise StageError(
        f"the equiripple design of {length} taps does not converge; "
        "use fewer taps, a narrower transition, or method=sinc"
    )


def from_curve(
    points: Floats, length: int, minimum: bool, rate: float, window: str = "hann"
) -> Floats:
    """Taps that follow `points` of (Hz, dB), joined on a log axis and level past the ends."""
    size = _transform_size(length)
    hz, db = points[np.argsort(points[:, 0], kind="stable")].T
    grid = np.maximum(np.fft.rfftfreq(size, 1 / rate), hz[0])
    magnitude = 10 ** (np.interp(np.log(grid), np.log(hz), db) / 20)
    if minimum:
        return _minimum_phase(magnitude)[:length] * _taper(np.arange(length) / length, window)
    middle = (length - 1) / 2
    shift = np.exp(-2j * np.pi * np.fft.rfftfreq(size) * middle)
    distance = np.abs(np.arange(length) - middle) / (middle + 1)
    return np.fft.irfft(magnitude * shift)[:length] * _taper(distance, window)


def to_minimum_phase(taps: Floats) -> Floats:
    """Taps with the same magnitude response and the least delay."""
    # Zeros on the unit circle make the cepstrum decay slowly, so short filters get a long one.
    size = max(_transform_size(len(taps)), min(256 * len(taps), 1 << 21))
    return _minimum_phase(np.abs(np.fft.rfft(taps, size)))[: len(taps)]


def resample_response(taps: Floats, old_rate: float, new_rate: float) -> tuple[Floats, int]:
    """Rows of taps at another rate with their gain kept, and the frames of delay this added.

    A band-limited pulse rings before its peak. Cutting that off would bend the response of
    any filter that starts at once, so the result starts early instead.
    """
    import soxr

    ratio = new_rate / old_rate
    reach = math.ceil(2 * _RESAMPLING_REACH * max(1, 1 / ratio))
    # Padding by whole periods of the two rates keeps the first tap on a sample.
    period = round(old_rate) // math.gcd(round(old_rate), round(new_rate))
    padding = math.ceil(reach / period) * period
    padded = np.pad(taps, ((0, 0), (padding, padding)))
    moved = soxr.resample(np.ascontiguousarray(padded.T), old_rate, new_rate, "VHQ").T / ratio
    lead, start = math.floor(reach * ratio), round(padding * ratio)
    return moved[:, start - lead : start + math.ceil(taps.shape[1] * ratio) + lead], lead


def _check_band(shape: str, edges: Sequence[float], length: int, rate: float) -> None:
    for edge in edges:
        angle(edge, rate)
    if length % 2 == 0 and shape in ("highpass", "bandstop"):
        raise StageError(f"a {shape} needs an odd length; use {length + 1}, not {length}")


def _transform_size(length: int) -> int:
    return max(1 << 16, 2 << (length - 1).bit_length())


def _minimum_phase(magnitude: Floats) -> Floats:
    """Folds the real cepstrum onto positive time."""
    if not magnitude.any():
        return np.fft.irfft(magnitude)
    cepstrum = np.fft.irfft(np.log(np.maximum(magnitude, magnitude.max() * _CEPSTRUM_FLOOR)))
    half = len(cepstrum) // 2
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    return np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))


def _taper(position: Floats, window: str) -> Floats:
    """Half a Hann or Blackman window: 1 at position 0, 0 at position 1."""
    if window == "blackman":
        return 0.42 + 0.5 * np.cos(np.pi * position) + 0.08 * np.cos(2 * np.pi * position)
    return 0.5 + 0.5 * np.cos(np.pi * position)
