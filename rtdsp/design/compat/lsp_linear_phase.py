"""The taps that LSP's equalizer makes of its bands in its FIR, FFT and SPM modes.

All three sample a magnitude at the bins of one transform, which is what blurs their bass.
"""

import numpy as np

from rtdsp.arrays import Floats

SIZE = 4096


def magnitude_of_impulse(sos: Floats) -> Floats:
    """The FIR mode's magnitude, which comes from the start of the filters' impulse response."""
    from scipy.signal import sosfilt, unit_impulse

    return np.abs(np.fft.rfft(sosfilt(sos, unit_impulse(SIZE)) * _window(2 * SIZE)[SIZE:]))


def windowed(magnitude: Floats) -> Floats:
    """The taps of the FIR and FFT modes, whose middle is tap SIZE / 2."""
    return np.fft.fftshift(np.fft.irfft(magnitude)) * _window(SIZE)


def averaged(magnitude: Floats) -> Floats:
    """The mean taps of the SPM mode, whose middle is tap SIZE - 1.

    That mode filters whole FFT frames, so its real response varies within each.
    """
    fade = np.sin(np.pi * np.arange(SIZE) / SIZE) ** 2
    # A tap counts wherever the sample that it reaches for lies within the frame.
    within = np.convolve(fade[::-1], np.ones(SIZE)) / fade.sum()
    return np.asarray(np.fft.irfft(magnitude)[np.arange(1 - SIZE, SIZE)] * within)


def _window(size: int) -> Floats:
    from scipy.signal.windows import nuttall

    return np.asarray(nuttall(size))
