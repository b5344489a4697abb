"""A speaker, a room and a microphone, simulated with SciPy alone."""

import functools

import numpy as np
from click.testing import CliRunner
from scipy import fft, ndimage, signal

from rtdsp.cli.measure.measure import command
from rtdsp.measuring.deconvolve import locate
from rtdsp.measuring.take import analyze

MODES = ((45, 2.5, 6), (78, 1.8, 8), (130, 2.2, 5))  # Hz, added gain, Q


@functools.cache
def room(rate, seed=0, decay_seconds=0.3, modes=MODES):
    """A small speaker, 3 ms away, with modes and a tail of reverberation."""
    time = np.arange(round(1.5 * decay_seconds * rate)) / rate
    tail = np.random.default_rng(seed).standard_normal(len(time))
    tail *= 10 ** (-3 * time / decay_seconds) * (time > 0.005)
    taps = np.pad(0.4 * tail / np.linalg.norm(tail), (0, rate // 4))
    taps[round(0.003 * rate)] = 1
    for hz, gain, q in modes:
        taps = taps + gain * signal.lfilter(*signal.iirpeak(hz, q, fs=rate), taps)
    return signal.sosfilt(signal.butter(2, 30, "highpass", fs=rate, output="sos"), 0.5 * taps)


def true_db(taps, rate, hz):
    """The mean power over the step around each of `hz`, which are evenly spaced in octaves."""
    half = np.sqrt(hz[1] / hz[0])
    fine = np.fft.rfftfreq(16 * rate, 1 / rate)
    energy = np.cumsum(np.abs(np.fft.rfft(taps, 16 * rate)) ** 2) * fine[1]
    low, high = (np.interp(edge - fine[1] / 2, fine, energy) for edge in (hz / half, hz * half))
    return 10 * np.log10((high - low) / (hz * half - hz / half))


def hear(played, taps, rate, noise_dbfs=-85, ppm=0, delay=0.1, seed=0):
    """The recorder's clock is `ppm` fast."""
    heard = signal.fftconvolve(np.pad(played, (round(delay * rate), 0)), taps)
    if ppm:
        size = fft.next_fast_len(len(heard), real=True)
        fine = fft.irfft(4 * fft.rfft(heard, size), 4 * size)
        places = np.arange(int(len(heard) * (1 + ppm / 1e6)) - 2) * 4 / (1 + ppm / 1e6)
        heard = ndimage.map_coordinates(fine, [places], order=5)
    return heard + np.random.default_rng(seed).normal(0, 10 ** (noise_dbfs / 20), len(heard))


def take_of(recording, stimulus):
    return analyze(recording, stimulus, locate(recording, [stimulus]))


def read_rows(path):
    """By REW's rule: only lines that start with a number count."""
    lines = [line for line in path.read_text("utf-8").splitlines() if line[0].isdigit()]
    return np.loadtxt(lines).T


def error_db(path, taps, rate, low=25):
    """The largest distance of a saved measurement from the truth."""
    hz, db, *_ = read_rows(path)
    exact = np.geomspace(hz[0], hz[-1], len(hz))
    return np.abs(db - true_db(taps, rate, exact))[hz >= low].max()


def run_measure(*arguments, **options):
    return CliRunner().invoke(command, list(map(str, arguments)), **options)
