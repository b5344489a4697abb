"""Makes sweeps, and measures the round-trip delay with which they come back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import Floats

LONGEST_DELAY_SECONDS = 1.0
# The sweeps differ in length, so that a very late one cannot be mistaken for the next.
_SWEEP_SECONDS = (0.3, 0.4, 0.5)
_LEAD_SECONDS, _FADE_SECONDS = 0.5, 0.02
_PERIOD_SECONDS = max(_SWEEP_SECONDS) + LONGEST_DELAY_SECONDS
TOTAL_SECONDS = _LEAD_SECONDS + len(_SWEEP_SECONDS) * _PERIOD_SECONDS

_LOW_HZ, _HIGH_HZ = 200.0, 12000.0
# This is the least ratio of the peak to the median level around it. Noise and speech reach about 5.
_LEAST_CLARITY = 12.0
_ARRIVAL_SHARE, _ARRIVAL_SECONDS, _AROUND_SECONDS = 0.5, 0.001, 0.1


def exponential_sweep(
    start_hz: float,
    stop_hz: float,
    seconds: float,
    rate: int,
    fade_in: float = _FADE_SECONDS,
    fade_out: float = _FADE_SECONDS,
) -> Floats:
    """Returns a full-scale sweep that takes equal time for each octave. Fades are in seconds."""
    time = np.arange(round(seconds * rate)) / rate
    growth = np.log(stop_hz / start_hz) / seconds
    edge = np.minimum(np.minimum(time / fade_in, time[::-1] / fade_out), 1)
    phase = 2 * np.pi * start_hz * np.expm1(growth * time) / growth
    return np.asarray(np.sin(phase) * np.sin(np.pi / 2 * edge) ** 2)


def sweeps(rate: int) -> Floats:
    """Returns (frames, 1) of full-scale sweeps between silences. The first lets devices settle."""
    sound = np.zeros((round((TOTAL_SECONDS + 2 * _LEAD_SECONDS) * rate), 1))
    for number, seconds in enumerate(_SWEEP_SECONDS):
        start = round((_LEAD_SECONDS + number * _PERIOD_SECONDS) * rate)
        sweep = exponential_sweep(_LOW_HZ, min(_HIGH_HZ, 0.45 * rate), seconds, rate)
        sound[start : start + len(sweep), 0] = sweep
    return sound


def find_delays(played: NDArray[Any], heard: NDArray[Any], rate: int) -> list[int]:
    """Returns the delay in frames of each sweep found. `heard` has every input, during `played`."""
    first, period = int((played != 0).argmax()), round(_PERIOD_SECONDS * rate)
    turns = [
        slice(first + n * period, first + (n + 1) * period) for n in range(len(_SWEEP_SECONDS))
    ]
    delays = (_find_delay(played[turn], heard[turn], rate) for turn in turns if played[turn].any())
    return [delay for delay in delays if delay is not None]


def first_arrival(envelope: Floats, rate: float, share: float) -> int:
    """Finds the first peak with `share` of the highest level, since a reflection may be louder."""
    first = int((envelope >= share * envelope.max()).argmax())
    return first + int(envelope[first : first + round(_ARRIVAL_SECONDS * rate)].argmax())


def _find_delay(played: NDArray[Any], heard: NDArray[Any], rate: int) -> int | None:
    size = 2 * len(played)
    sent = np.fft.rfft(played, size)
    # Undoing the sweep's tilt makes the peak as sharp as its band allows.
    power = np.abs(sent) ** 2
    inverse = sent.conj() / (power + 0.01 * power.max())
    # With no negative frequencies the result is analytic, and its magnitude is the envelope.
    envelopes = np.abs(np.fft.ifft(np.fft.rfft(heard.T, size) * inverse, size))
    envelope = max(envelopes[:, : len(played)], key=lambda each: _clarity(each, rate))
    if _clarity(envelope, rate) < _LEAST_CLARITY:
        return None
    delay = first_arrival(envelope, rate, _ARRIVAL_SHARE)
    return delay if delay <= LONGEST_DELAY_SECONDS * rate else None


def _clarity(envelope: Floats, rate: int) -> float:
    peak, around = int(envelope.argmax()), round(_AROUND_SECONDS * rate)
    usual = max(np.median(envelope), np.median(envelope[max(peak - around, 0) : peak + around]))
    return float(envelope[peak] / (usual + 1e-12))
