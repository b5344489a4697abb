import numpy as np
import soundfile

from tests.support import CORPUS, tone

HARMONICS = (1, 2, 3, 5, 7, 11)


def hum(mains, seconds, rate, dbfs=-36, harmonics=HARMONICS):
    return sum(tone(k * mains, seconds, dbfs, rate) / k for k in harmonics)


def hiss(frames, seed=0):
    return np.random.default_rng(seed).normal(0, 3e-4, frames)


def recording(name):
    """(frames, channels), and the rate."""
    return soundfile.read(CORPUS / "audio" / name, always_2d=True)
