"""Measures the clock drift between recorder and player from the spacing of the two markers.

Both markers pass through the same speaker and room, so they are recorded alike, and their
cross-correlation gives their spacing.
"""

import numpy as np
from scipy import fft, signal

from rtdsp.arrays import Floats
from rtdsp.measuring.stimulus import Stimulus

_BEFORE_SECONDS, _AFTER_SECONDS = 0.1, 0.25
_LEAST_LIKENESS = 0.4


def clock_ratio(
    recording: Floats, stimulus: Stimulus, delay: int, hz: Floats, weights: Floats
) -> float | None:
    """Returns the frames recorded for each frame played, or None if a marker is missing.

    `weights` say how far the band at each of `hz` can be trusted.
    """
    assert stimulus.markers
    first, last = stimulus.markers
    spacing, rate = last.start - first.start, stimulus.rate
    before, after = round(_BEFORE_SECONDS * rate), round(_AFTER_SECONDS * rate)
    frames = delay + np.arange(first.start - before, first.stop + after)
    window = signal.windows.tukey(len(frames), 0.1)
    size = 2 * fft.next_fast_len(len(frames), real=True)
    one, other = (
        fft.rfft(recording.take(frames + shift, mode="clip") * window, size)
        for shift in (0, spacing)
    )
    weights = np.interp(fft.rfftfreq(size, 1 / rate), hz, weights, left=0, right=0)
    cross = other * one.conj()
    # Only the phase is kept (GCC-PHAT), so that neither a room mode nor hum outweighs the rest.
    cross *= weights / (np.abs(cross) + 1e-300)
    likeness = fft.irfft(cross) * size / (2 * weights.sum())
    lag = (int(likeness.argmax()) + size // 2) % size - size // 2
    # The slope of the residual phase refines the lag to a fraction of a frame.
    angles = np.linspace(0, np.pi, len(cross))
    exact = float(lag)
    for _ in range(3):
        left = cross * np.exp(1j * angles * exact)
        exact -= np.clip(angles @ left.imag / max(angles**2 @ left.real, 1e-30), -0.5, 0.5)
    return 1 + exact / spacing if likeness[lag] >= _LEAST_LIKENESS else None
