"""The demo's music: four bars of electric piano, bass, bells and brushes, as a seamless loop."""

import numpy as np

from rtdsp.arrays import Floats

_BEAT_SECONDS = 0.625
# A bar each, as MIDI notes: the bass, then the chord. Fmaj9, Em7, Dm9, Cmaj9.
_BARS = (
    (41, (57, 60, 64, 67)),
    (40, (55, 59, 62, 67)),
    (38, (53, 57, 60, 64)),
    (43, (52, 55, 59, 62)),
)
_BELL_PATTERN = (3, 1, 2, 0, 3, 2, 1, 2)
_PEAK = 0.25  # leaves room to push the sliders up


def music(rate: int) -> Floats:
    loop = np.zeros((round(4 * len(_BARS) * _BEAT_SECONDS * rate), 2))
    random = np.random.default_rng(7)

    def add(beat: float, sound: Floats, level: float, pan: float = 0.0) -> None:
        # What rings past the end wraps round to the start.
        frames = (round(beat * _BEAT_SECONDS * rate) + np.arange(len(sound))) % len(loop)
        loop[frames] += np.outer(level * sound, (1 - pan, 1 + pan))

    for bar, (root, chord) in enumerate(_BARS):
        start = 4 * bar
        for beat, step in ((0, 0), (1.5, 0), (2.5, 7), (3.5, 12)):
            add(start + beat, _note(root + step, 0.9, 1, 0.9, rate), 0.9)
        for voice, pitch in enumerate(chord):
            for beat, level in ((0, 0.3), (2.5, 0.2)):
                keys = _note(pitch, 2.2, 1, 1.8, rate)
                add(start + beat + 0.02 * voice, keys, level, 0.2 * voice - 0.3)
        for eighth, voice in enumerate(_BELL_PATTERN):
            beat = start + eighth / 2 + 0.05 * (eighth % 2)
            add(beat, _note(chord[voice] + 24, 0.8, 2, 1.2, rate), 0.16, 0.5 - eighth % 2)
            add(beat, _brush(12000, 0.14, rate, random), 0.12 + 0.08 * (eighth % 2), 0.3)
        for beat in (1, 3):
            add(start + beat, _brush(4500, 0.35, rate, random), 0.22, -0.1)
    loop *= _PEAK / np.abs(loop).max()
    return loop


def _note(pitch: int, seconds: float, ratio: int, brightness: float, rate: int) -> Floats:
    """Frequency modulation that mellows as the note dies, as a struck tine does."""
    time = np.arange(round(seconds * rate)) / rate
    phase = 2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * time
    overtones = brightness * np.exp(-3 * time / seconds) * np.sin(ratio * phase)
    return np.sin(phase + overtones) * _envelope(time, seconds)


def _brush(center: float, seconds: float, rate: int, random: np.random.Generator) -> Floats:
    time = np.arange(round(seconds * rate)) / rate
    octaves = np.log2(np.maximum(np.fft.rfftfreq(len(time), 1 / rate), 1) / center)
    spectrum = np.fft.rfft(random.standard_normal(len(time))) * np.exp(-(octaves**2))
    return np.fft.irfft(spectrum, len(time)) * _envelope(time, seconds)


def _envelope(time: Floats, seconds: float) -> Floats:
    return np.asarray((1 - np.exp(-time / 0.004)) * (1 - time / seconds) ** 3)
