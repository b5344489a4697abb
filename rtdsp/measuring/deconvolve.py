"""Recovers the impulse response and the harmonic distortion from a recorded sweep.

Deconvolution by an exponential sweep turns harmonic k into a separate response, which is early by
log2(k) octaves of sweep. See Farina, "Simultaneous measurement of impulse response and distortion
with a swept-sine technique" (2000).
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage, signal

from rtdsp.arrays import Complexes, Floats
from rtdsp.fitting.curve import from_power, to_power
from rtdsp.measuring import bands
from rtdsp.measuring.stimulus import OVERSHOOT, UNDERSHOOT, Stimulus
from rtdsp.microphone.sweep import first_arrival

_DECAY_SECONDS = 1.0
_LONGEST_LEAD_SECONDS = 0.25
_HARMONICS = (2, 3, 4, 5)
# Speakers differ in distance and processing delay, so their sweeps are matched within this window.
_SLACK_SECONDS = 0.1
_ARRIVAL_SHARE = 0.1  # The direct sound may be this much weaker than a reflection.
# A linear-phase filter may pre-ring for this long before the arrival.
_EARLY_CYCLES, _EARLY_SECONDS = 4, 0.002
_CLEAR_DB, _DISCERNIBLE_DB = 10, 6  # above the noise


def locate(recording: Floats, stimuli: Sequence[Stimulus]) -> int:
    """Returns roughly the frame of `recording` at which the stimuli, played together, begin."""
    starts = range(-max(len(each.samples) for each in stimuli), len(recording))
    return starts[match_scores(recording, stimuli, starts).argmax()]


def match_scores(recording: Floats, stimuli: Sequence[Stimulus], starts: range) -> Floats:
    """Scores how well the stimuli match at each of `starts`. `recording` is padded with silence."""
    slack = round(_SLACK_SECONDS * stimuli[0].rate) if len(stimuli) > 1 else 1
    score = np.zeros(len(starts))
    for each in stimuli:
        first = starts.start + each.sweep.start - slack
        heard = np.zeros(starts.stop + each.sweep.stop + slack - first)
        inside = recording[max(first, 0) : max(first + len(heard), 0)]
        if not inside.any():
            continue
        heard[max(-first, 0) :][: len(inside)] = inside
        # The correlation is circular, but wraps only at lags that are not used.
        size = fft.next_fast_len(len(heard), real=True)
        cross = fft.rfft(heard, size) * fft.rfft(each.samples[each.sweep], size).conj()
        match = np.abs(fft.irfft(cross, size)[: len(starts) + 2 * slack])
        # The square root makes two matching sweeps count for more than the louder one alone.
        score += np.sqrt(ndimage.maximum_filter1d(match, slack)[slack:-slack])
    return score


class Deconvolved:
    """One deconvolved sweep. `start` is roughly its stimulus's first frame; `delay` is exact."""

    def __init__(self, recording: Floats, stimulus: Stimulus, start: int) -> None:
        self._stimulus, self._rate = stimulus, (rate := stimulus.rate)
        self.hz = bands.thirds(stimulus.band)
        # The linear response's window opens at most halfway back to the second harmonic's response.
        octave = stimulus.octave_seconds or math.inf
        self.lead = round(min(octave / 2, _LONGEST_LEAD_SECONDS) * rate)

        sweep, decay = stimulus.sweep, round(_DECAY_SECONDS * rate)
        stop = stimulus.markers[1].start if stimulus.markers else sweep.stop + decay
        first = max(start + sweep.start - self.lead, 0)
        heard = recording[first : start + stop]
        heard = (heard - heard.mean()) * signal.windows.tukey(len(heard), 0.02 * rate / len(heard))
        self._size = 2 * fft.next_fast_len(len(heard) + decay // 2, real=True)
        inverse = _inverse(stimulus, self._size)
        spectrum = fft.rfft(heard, self._size) * inverse
        self._pulses = fft.irfft(spectrum)

        around = recording[max(first - 2 * decay, 0) : start + sweep.stop + 2 * decay]
        self.noise_db = bands.noise_db(around, decay, rate, self.hz)
        self.noise_db += bands.spectrum_db(inverse, rate, self.hz)

        self._arrival = start + sweep.start - first
        self._arrival = self._first_arrival(spectrum)
        self.delay = first + self._arrival - sweep.start
        self.level_db = self._levels(self.impulse)
        self.whole_db = bands.spectrum_db(spectrum, rate, self.hz)

    @property
    def impulse(self) -> Floats:
        """The linear response alone. The sound arrives at frame `lead`."""
        decay = round(_DECAY_SECONDS * self._rate)
        return self._cut(-self.lead, decay, self.lead // 2, decay // 4)

    def early_db(self) -> Floats:
        """Returns each band's level ahead of the arrival, which cannot be part of the response."""
        early = np.full(len(self.hz), -np.inf)
        guards = np.maximum(_EARLY_CYCLES / self.hz, _EARLY_SECONDS) * self._rate
        # Guard times are rounded up by powers of two, so that bands share most of the transforms.
        guards = 2 ** np.ceil(np.log2(guards / guards.min())) * guards.min()
        for guard in np.unique(guards[guards < self.lead / 2]).astype(int).tolist():
            own = guards.astype(int) == guard
            piece = self._cut(-self.lead, -guard, self.lead // 4, guard)
            early[own] = self._levels(piece)[own]
        return early

    def distortion_db(self) -> Floats:
        """Returns the total level of each band's harmonics, or NaN where the noise hides them."""
        power, octave = np.zeros(len(self.hz)), self._stimulus.octave_seconds
        if octave is None:
            return power * np.nan
        for k in _HARMONICS:
            ahead, room = (round(octave * self._rate * math.log2(n)) for n in (k, k / (k - 1)))
            start, length = -ahead - room // 5, min(room * 3 // 4, self._rate)
            piece = self._cut(start, start + length, room // 10, length // 4)
            level = bands.level_db(piece, self._rate, k * self.hz)
            noise = np.interp(k * self.hz, self.hz, self.noise_db, right=np.inf)
            noise += 10 * math.log10(length / (_DECAY_SECONDS * self._rate))
            power += np.where(level > noise + _DISCERNIBLE_DB, to_power(level) - to_power(noise), 0)
        return np.where(power > 0, from_power(power), np.nan)

    def _first_arrival(self, spectrum: Complexes) -> int:
        """Finds the arrival in the bands well above the noise, since hiss can hide a subwoofer."""
        margin = self._levels(self.impulse) - self.noise_db
        clear = margin >= min(_CLEAR_DB, margin.max())
        weights = np.interp(fft.rfftfreq(self._size, 1 / self._rate), self.hz, clear)
        # With no negative frequencies the result is analytic, and its magnitude is the envelope.
        envelope = np.abs(fft.ifft(spectrum * weights, self._size))
        near = np.arange(-self.lead, self.lead) + self._arrival
        envelope = envelope.take(near, mode="wrap")
        return int(near[first_arrival(envelope, self._rate, _ARRIVAL_SHARE)])

    def _cut(self, start: int, stop: int, fade_in: int, fade_out: int) -> Floats:
        """Returns a faded slice of the response. `start` and `stop` count from the arrival."""
        frames = np.arange(start, stop)
        edge = np.clip(np.minimum((frames - start) / fade_in, (stop - frames) / fade_out), 0, 1)
        piece = self._pulses.take(self._arrival + frames, mode="wrap")
        return np.asarray(piece * np.sin(np.pi / 2 * edge) ** 2)

    def _levels(self, piece: Floats) -> Floats:
        return bands.level_db(piece, self._rate, self.hz)


def _inverse(stimulus: Stimulus, size: int) -> Complexes:
    """Returns the sweep's inverse filter, faded out beyond its band, where it would boost noise."""
    (low, high), hz = stimulus.band, fft.rfftfreq(size, 1 / stimulus.rate)
    sent = fft.rfft(stimulus.samples[stimulus.sweep], size)
    power = np.abs(sent) ** 2
    edge = np.interp(hz, [UNDERSHOOT * low, low, high, OVERSHOOT * high], [0, 1, 1, 0])
    passed = np.sin(np.pi / 2 * edge) ** 2
    at_the_edge = np.interp(np.clip(hz, low, high), hz, power)
    return np.asarray(passed * sent.conj() / (power + (1e-9 + 0.01 * (1 - passed)) * at_the_edge))
