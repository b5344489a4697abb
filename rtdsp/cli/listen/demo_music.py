"""The demo's music: four bars of electric piano, bass, bells and brushes, as a seamless loop."""

import functools
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import Floats

_Sound: TypeAlias = NDArray[np.floating[Any]]

_BEAT_SECONDS = 0.625
# Each bar has a bass note and a chord, as MIDI notes. They are Fmaj9, Em7, Dm9 and Cmaj9.
_BARS = (
    (41, (57, 60, 64, 67)),
    (40, (55, 59, 62, 67)),
    (38, (53, 57, 60, 64)),
    (43, (52, 55, 59, 62)),
)
_BELL_PATTERN = (3, 1, 2, 0, 3, 2, 1, 2)
_PEAK = 0.25  # This leaves headroom for pushing the sliders up.


def music(rate: int) -> Floats:
    length = round(4 * len(_BARS) * _BEAT_SECONDS * rate)
    sides = np.zeros((2, 2 * length), dtype=np.float32)
    random = np.random.default_rng(7)
    note = functools.cache(_note)

    def add(beat: float, sound: _Sound, level: float, pan: float = 0.0) -> None:
        start = round(beat * _BEAT_SECONDS * rate)
        for side, share in zip(sides, (1 - pan, 1 + pan), strict=True):
            side[start : start + len(sound)] += level * share * sound

    for bar, (root, chord) in enumerate(_BARS):
        start = 4 * bar
        for beat, step in ((0, 0), (1.5, 0), (2.5, 7), (3.5, 12)):
            add(start + beat, note(root + step, 0.9, 0.9, rate), 0.9)
        for voice, pitch in enumerate(chord):
            for beat, level in ((0, 0.3), (2.5, 0.2)):
                keys = note(pitch, 2.2, 1.8, rate)
                add(start + beat + 0.02 * voice, keys, level, 0.2 * voice - 0.3)
        for eighth, voice in enumerate(_BELL_PATTERN):
            beat = start + eighth / 2 + 0.05 * (eighth % 2)
            add(beat, note(chord[voice] + 24, 0.8, 2.4, rate), 0.2, 0.5 - eighth % 2)
            add(beat, _brush(12000, 0.14, rate, random), 0.12 + 0.08 * (eighth % 2), 0.3)
        for beat in (1, 3):
            add(start + beat, _brush(3800, 0.35, rate, random), 0.4, -0.1)
    # What rings past the end wraps round to the start.
    loop = np.ascontiguousarray((sides[:, :length] + sides[:, length:]).T, dtype=np.float64)
    loop *= _PEAK / np.abs(loop).max()
    return loop


def _note(pitch: int, seconds: float, brightness: float, rate: int) -> _Sound:
    """Synthesizes a note by frequency modulation. It mellows as it decays, like a struck tine."""
    time = np.arange(round(seconds * rate), dtype=np.float32) / rate
    phase = 2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * time
    overtones = brightness * np.exp(-3 * time / seconds) * np.sin(phase)
    return np.sin(phase + overtones) * _envelope(time, seconds)


def _brush(center: float, seconds: float, rate: int, random: np.random.Generator) -> _Sound:
    time = np.arange(1 << round(seconds * rate).bit_length(), dtype=np.float32) / rate
    octaves = np.log2(np.maximum(np.fft.rfftfreq(len(time), 1 / rate), 1) / center)
    spectrum = np.fft.rfft(random.standard_normal(len(time))) * np.exp(-(octaves**2))
    return np.fft.irfft(spectrum, len(time)) * _envelope(time, seconds)


def _envelope(time: _Sound, seconds: float) -> _Sound:
    left = np.maximum(1 - time / seconds, 0)
    return np.asarray((1 - np.exp(-time / 0.004)) * left * left * left)
