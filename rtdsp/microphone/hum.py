"""Finds mains hum: lines at multiples of one frequency near 50 or 60 Hz that never pause."""

import collections
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rtdsp.arrays import Floats, from_db

# Long enough to tell the frequency within 0.01 Hz; short enough that the mains holds still.
TAKE_SECONDS = 4.0
SHORTEST_SECONDS = 1.0

_NOMINALS = (50.0, 60.0)
_TOLERANCE = 0.018  # stops short of the nearest musical notes, 49.0, 58.3 and 61.7 Hz
_MAINS_STEP_HZ = 0.001
_HARMONICS = 60
_FRAME_SECONDS, _HOPS_A_FRAME = 0.08, 4
_FINE_STEPS = 512  # of the fine spectrum, to a bin of the frames' spectra
# Powers over the surrounding noise's. Noise passes the first once in a billion tries, and the
# second, which is tried only where the mains frequency points, once in twenty thousand.
_CERTAIN, _PRESENT = 21.0, 10.0
_QUIETEST_DBFS = -90.0


@dataclass(frozen=True)
class Hum:
    mains: float  # Hz
    harmonics: tuple[int, ...]  # those present; 1 is the mains frequency itself


def find_hum(takes: Iterable[NDArray[Any]], rate: float) -> Hum | None:
    """The hum that most of `takes` share. Each is (frames, channels), of about `TAKE_SECONDS`."""
    heard = [_in_take(take, rate) for take in takes if take.any()]
    found = [hum for hum in heard if hum]
    if not found:
        return None
    middle = sorted(hum.mains for hum in found)[len(found) // 2]
    agreeing = [hum for hum in found if abs(hum.mains / middle - 1) < _TOLERANCE / 3]
    if 2 * len(agreeing) <= len(heard):
        return None
    # Loud passages hide a line from some takes.
    votes = collections.Counter(k for hum in agreeing for k in hum.harmonics)
    harmonics = sorted(k for k, count in votes.items() if 4 * count > len(agreeing))
    mains = float(np.median([hum.mains for hum in agreeing]))
    return Hum(mains, tuple(harmonics)) if harmonics else None


def _in_take(take: NDArray[Any], rate: float) -> Hum | None:
    # Channels are not mixed: the hum may be on one alone, or cancel between two.
    channels = {channel.tobytes(): channel for channel in take.T if channel.any()}
    spectra = [_steady_spectrum(channel, rate) for channel in channels.values()]
    hz = spectra[0][0]
    clarity = np.max([each for _, each, _ in spectra], axis=0)
    amplitude = np.max([each for _, _, each in spectra], axis=0)

    best, best_score = None, 0.0
    for nominal in _NOMINALS:
        low, high = nominal * (1 - _TOLERANCE), nominal * (1 + _TOLERANCE)
        tried = np.arange(low, high, _MAINS_STEP_HZ)
        harmonics = np.arange(1, min(_HARMONICS, int(hz[-1] / high)) + 1)
        lines = np.outer(tried, harmonics)
        clear = np.interp(lines, hz, clarity)
        # The logarithm keeps one strong tone from outvoting a whole series.
        scores = np.log(np.maximum(2 * clear / _PRESENT, 1)).sum(axis=1)
        row = int(scores.argmax())
        heights = np.interp(lines[row], hz, amplitude)
        present = (clear[row] > _PRESENT) & (heights > from_db(_QUIETEST_DBFS))
        certain = harmonics[present & (clear[row] > _CERTAIN)]
        # Any high tone is a multiple of something near 50 Hz, so alone it proves nothing.
        convincing = len(certain) >= 3 or (certain <= 3).any()
        if convincing and 0 < row < len(tried) - 1 and scores[row] > best_score:
            near = slice(max(row - 50, 0), row + 50)
            mains = tried[near][clear[near, present].sum(axis=1).argmax()]
            best, best_score = Hum(float(mains), tuple(harmonics[present].tolist())), scores[row]
    return best


def _steady_spectrum(samples: NDArray[Any], rate: float) -> tuple[Floats, Floats, Floats]:
    """Frequencies, the power at each over that of the noise around it, and the amplitude.

    It is one long transform made of short ones, in which each band counts for less while
    something loud passes through it. So hum is measured in the gaps of speech, band by band.
    """
    hop = round(_FRAME_SECONDS * rate / _HOPS_A_FRAME)
    size = hop * _HOPS_A_FRAME
    window = np.kaiser(size, 8)
    count = min(size // 2, round((_HARMONICS + 2) * max(_NOMINALS) * size / rate))
    frames = sliding_window_view(samples - samples.mean(), size)[::hop]
    bands = np.fft.rfft(frames * window)[:, :count].T * (2 / window.sum())

    power = np.pad(np.abs(bands) ** 2, ((0, 0), (2, 2)), mode="edge")
    power = sliding_window_view(power, 5, axis=1).mean(axis=2)
    usual = 2 * np.quantile(power, 0.25, axis=1, keepdims=True)
    weights = 1 / np.maximum(power, np.maximum(usual, 1e-20))
    weights /= weights.sum(axis=1, keepdims=True)
    fine = np.abs(np.fft.fft(bands * weights, _FINE_STEPS * _HOPS_A_FRAME))

    # A band's transform wraps round every few bins; its own bin is what it measures best.
    steps = np.arange(count)[:, None] * _FINE_STEPS + np.arange(-_FINE_STEPS, _FINE_STEPS)
    around = np.take_along_axis(fine, steps % fine.shape[1], axis=1)
    noise = np.median(around, axis=1, keepdims=True) ** 2 / np.log(2) + 1e-30
    own = slice(_FINE_STEPS // 2, -_FINE_STEPS // 2)
    hz = steps[:, own].ravel() * rate / (size * _FINE_STEPS)
    return hz, (around[:, own] ** 2 / noise).ravel(), around[:, own].ravel()
