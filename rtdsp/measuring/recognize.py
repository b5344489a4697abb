"""Finds the sweep in a file that was played elsewhere, whether it is ours or another program's."""

import itertools

import numpy as np
from scipy import fft, ndimage, signal

from rtdsp.arrays import Floats, from_db
from rtdsp.errors import AudioFileError
from rtdsp.measuring.stimulus import AUDIBLE, Stimulus, playable

_SILENT = from_db(-60)  # relative to the peak
_PAUSE_SECONDS, _FRAME_SECONDS = 0.15, 0.01
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.9, 65
_PITCH_TOLERANCE = 0.03  # the median relative error of pitch that still counts as exponential


def recognize(samples: Floats, rate: int) -> dict[int, Stimulus]:
    """Returns the sweep of each channel that has one. Of identical channels, the first is used."""
    if (samples == samples[:, :1]).all():
        samples = samples[:, :1]
    found = {n: each for n, column in enumerate(samples.T) if (each := _stimulus(column, rate))}
    if not found:
        raise AudioFileError("holds no sweep of a second or more")
    spans = sorted((each.sweep.start, each.sweep.stop) for each in found.values())
    if any(stop > start for (_, stop), (start, _) in itertools.pairwise(spans)):
        if len({each.samples[each.sweep].tobytes() for each in found.values()}) > 1:
            raise AudioFileError("plays different sweeps at once, which cannot be told apart")
        return dict([min(found.items())])
    return found


def _stimulus(samples: Floats, rate: int) -> Stimulus | None:
    sounds = _sounds(samples, rate)
    long = [each for each in sounds if each.stop - each.start >= _SHORTEST_SECONDS * rate]
    if not long:
        return None
    if len(long) > 1:
        raise AudioFileError("has several long sounds on one channel, and must have one sweep")
    sweep, markers = long[0], None
    if sweep.stop - sweep.start > _LONGEST_SECONDS * rate:
        raise AudioFileError("sounds for over a minute, which is too long for a sweep")
    if 0 < (place := sounds.index(sweep)) < len(sounds) - 1:
        markers = _marker_pair(samples, sounds[place - 1], sounds[place + 1])
    seconds, hz = _pitch(samples[sweep], rate)
    # Beside an abrupt end the spectrum falls steeply, so the band stops a little short.
    low, high = max(float(hz.min()), AUDIBLE[0]), min(0.97 * float(hz[-1]), AUDIBLE[1])
    course = [np.median(part) for part in np.array_split(hz, min(len(hz), 20))]
    if high < 2 * low or (np.diff(course) <= 0).any():
        raise AudioFileError("is not a sweep that rises through an octave or more")
    line = np.polynomial.Polynomial.fit(seconds, np.log2(hz), 1, w=hz >= low)
    strays = np.abs(2 ** line(seconds) / hz - 1)[hz >= low]
    octave = 1 / line.deriv()(0) if np.median(strays) < _PITCH_TOLERANCE else None
    return Stimulus(samples, rate, sweep, markers, playable((low, high), rate), octave)


def _sounds(samples: Floats, rate: int) -> list[slice]:
    """Returns the stretches between pauses, each widened to include the ends of its fades."""
    loud = np.flatnonzero(np.abs(samples) > _SILENT * np.abs(samples).max())
    runs = np.split(loud, 1 + np.flatnonzero(np.diff(loud) > _PAUSE_SECONDS * rate))
    room = round(_PAUSE_SECONDS * rate / 3)
    return [
        slice(max(int(run[0]) - room, 0), min(int(run[-1]) + room, len(samples)))
        for run in runs
        if len(run)
    ]


def _marker_pair(samples: Floats, first: slice, last: slice) -> tuple[slice, slice] | None:
    one, other = samples[first], samples[last]
    likeness = signal.correlate(one, other).max() / np.linalg.norm(one) / np.linalg.norm(other)
    return (first, last) if likeness > 0.9 else None


def _pitch(sweep: Floats, rate: int) -> tuple[Floats, Floats]:
    """Returns times and instantaneous frequencies, wherever the sweep has half its usual level."""
    step = max(round(_FRAME_SECONDS * rate), 1)
    analytic = signal.hilbert(sweep, fft.next_fast_len(len(sweep) + rate))[: len(sweep)]
    turns = analytic[1:] * analytic[:-1].conj()
    frames = turns[: len(turns) // step * step].reshape(-1, step).mean(axis=1)
    strong = np.flatnonzero(np.abs(frames) >= 0.25 * np.quantile(np.abs(frames), 0.8))
    hz = np.abs(np.angle(frames[strong])) * rate / (2 * np.pi)
    # An abrupt start makes the first few estimates erratic, so they are median-filtered.
    return strong * step / rate, np.maximum(ndimage.median_filter(hz, 7, mode="nearest"), 1)
