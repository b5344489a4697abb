"""A made-up talker, for where there is no recording of a real one."""

import numpy as np
from scipy import signal

_VOWELS = ((730, 1090, 2440), (270, 2290, 3010), (530, 1840, 2480), (300, 870, 2240))


def voice(seconds, rate, seed=0):
    """Syllables of gliding pitch, with hisses and pauses between them, at -26 dBFS."""
    random = np.random.default_rng(seed)
    pieces = []
    while sum(map(len, pieces)) < seconds * rate:
        frames = round(random.uniform(0.12, 0.3) * rate)
        pitch = np.geomspace(*random.uniform(100, 220, 2), frames)
        sound = signal.sawtooth(2 * np.pi * np.cumsum(pitch) / rate)
        formants = _VOWELS[random.integers(len(_VOWELS))]
        vowel = sum(signal.lfilter(*signal.iirpeak(hz, 6, rate), sound) for hz in formants)
        hiss = 0.02 * np.diff(random.standard_normal(round(random.uniform(0.03, 0.1) * rate)))
        pause = np.zeros(round(random.choice([0.02, 0.02, 0.05, 0.4]) * rate))
        pieces += [vowel * signal.windows.tukey(frames), hiss * np.hanning(len(hiss)), pause]
    speech = np.concatenate(pieces)[: round(seconds * rate)]
    return 0.05 * speech / speech.std()
