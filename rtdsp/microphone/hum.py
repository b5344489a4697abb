"""Finds mains hum: unbroken spectral lines at multiples of one frequency near 50 or 60 Hz."""

import collections
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import Floats
from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.biquads import Notch
from rtdsp.microphone.steady import SteadySpectrum
from rtdsp.rates import HIGHEST_RATE, LOWEST_RATE
from rtdsp.text import listed

# This is long enough to find the frequency within 0.01 Hz, and too short for the mains to drift.
TAKE_SECONDS = 4.0
_SHORTEST_SECONDS = 1.0

_NOMINALS = (50.0, 60.0)
_TOLERANCE = 0.018  # stops short of the nearest musical notes, 49.0, 58.3 and 61.7 Hz
_MAINS_STEP_HZ = 0.001
_TOP_HZ = 4000.0
# These are thresholds for `SteadySpectrum.clarity`. Noise passes the first once in a billion tries,
# and the second, which is applied only at the mains' harmonics, about once in a million.
_CERTAIN, _PRESENT = 21.0, 15.0
_LOW_HARMONICS, _SEVERAL = 3, 3
# Higher lines wander further with the mains, but a comb of wider notches would thin a voice.
_WIDTH_HZ, _WIDTH_HZ_A_HARMONIC, _WIDEST_HZ = 2.0, 0.6, 5.0


@dataclass(frozen=True)
class Hum:
    mains: float  # Hz
    harmonics: tuple[int, ...]  # the harmonics that are present; 1 is the mains frequency itself


def find_hum(takes: Iterable[NDArray[Any]], rate: float) -> Hum | None:
    """Finds a hum that is in a third or more of `takes`: (frames, channels) of `TAKE_SECONDS`."""
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        return None
    sounds = map(_trim_silence, takes)
    heard = [_in_take(sound, rate) for sound in sounds if len(sound) >= _SHORTEST_SECONDS * rate]
    found = [hum for hum in heard if hum]
    if not found:
        return None
    middle = sorted(hum.mains for hum in found)[len(found) // 2]
    agreeing = [hum for hum in found if abs(hum.mains / middle - 1) < _TOLERANCE / 3]
    if 3 * len(agreeing) < len(heard):
        return None
    # Loud passages hide a line from some takes.
    votes = collections.Counter(k for hum in agreeing for k in hum.harmonics)
    harmonics = sorted(k for k, count in votes.items() if 4 * count > len(agreeing))
    mains = float(np.median([hum.mains for hum in agreeing]))
    return Hum(round(mains, 3), tuple(harmonics)) if harmonics else None


def _trim_silence(take: NDArray[Any]) -> Floats:
    """Cuts off the digital silence at both ends, which would pass for a pause in the hum."""
    samples = np.where(np.abs(take) < 1e30, take, 0).astype(float)
    frames = np.flatnonzero(samples.any(axis=1))
    return samples[frames[0] : frames[-1] + 1] if len(frames) else samples[:0]


def _in_take(take: Floats, rate: float) -> Hum | None:
    top_hz = min(_TOP_HZ, 0.48 * rate)
    # Channels are not mixed: the hum may be on one alone, or cancel between two.
    channels = {channel.tobytes(): channel for channel in take.T if channel.any()}
    spectra = [SteadySpectrum(channel, rate, top_hz) for channel in channels.values()]
    fits = [fit for nominal in _NOMINALS if (fit := _fit(spectra, nominal, top_hz))]
    return max(fits, key=lambda fit: fit[0])[1] if fits else None


def _fit(spectra: list[SteadySpectrum], nominal: float, top_hz: float) -> tuple[float, Hum] | None:
    """Returns the score and hum of the best harmonic series near `nominal`, if it is convincing."""
    tried = np.arange(nominal * (1 - _TOLERANCE), nominal * (1 + _TOLERANCE), _MAINS_STEP_HZ)
    harmonics = np.arange(1, int(top_hz / tried[-1]) + 1)
    lines = np.outer(tried, harmonics)
    clarity = np.max([spectrum.clarity(lines) for spectrum in spectra], axis=0)
    # The logarithm keeps one strong tone from outvoting a whole series.
    scores = np.log(np.maximum(2 * clarity / _PRESENT, 1)).sum(axis=1)
    best = int(scores.argmax())
    if best in (0, len(tried) - 1):
        return None  # This is only the skirt of a peak outside the range.

    certain = [
        harmonic
        for harmonic, hz in zip(harmonics, lines[best], strict=True)
        if any(spectrum.clarity(hz) > _CERTAIN and spectrum.lasts(hz) for spectrum in spectra)
    ]
    # Any high tone is a multiple of something near 50 Hz, so it takes several to prove a hum.
    if not certain or (certain[0] > _LOW_HARMONICS and len(certain) < _SEVERAL):
        return None
    # Chance peaks bias the score, so the exact mains frequency comes from the certain lines alone.
    best = int(clarity[:, np.isin(harmonics, certain)].sum(axis=1).argmax())
    present = harmonics[clarity[best] > _PRESENT]
    return scores.max(), Hum(round(float(tried[best]), 3), tuple(present.tolist()))


def without_hum(chain: Chain, hum: Hum) -> Chain:
    """Returns `chain` with a notch on each harmonic. An existing narrow notch there is retuned."""
    stages = list(chain)
    for harmonic in hum.harmonics:
        hz = harmonic * hum.mains
        width = min(_WIDTH_HZ + _WIDTH_HZ_A_HARMONIC * harmonic, _WIDEST_HZ)
        notch = Notch(freq=round(hz, 3), q=round(hz / width, 1))
        there = (index for index, stage in enumerate(stages) if _is_on_line(stage, hz, hum.mains))
        index = next(there, len(stages))
        stages[index : index + 1] = [notch]
    return chain.with_stages(stages)


def describe_hum(hum: Hum | None) -> str:
    if hum is None:
        return "found no mains hum, so nothing was notched"
    lines = [f"{harmonic * hum.mains:.0f}" for harmonic in hum.harmonics]
    return f"found mains hum at {hum.mains:.2f} Hz; notched {listed(lines, ' Hz')}"


def _is_on_line(stage: Stage, hz: float, mains: float) -> bool:
    return (
        isinstance(stage, Notch)
        and stage.channels is None
        and stage.freq < 1.1 * _WIDEST_HZ * (stage.q or 0)
        and abs(stage.freq - hz) < min(0.01 * hz, mains / 2)
    )
