"""The true peak of a stream. The limiter uses the same interpolator, so the two agree."""

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.design.levels.true_peak import SHORT_REACH, short_weights
from rtdsp.engine.native.library import library
from rtdsp.engine.native.target import LANES

_TAPS = 2 * SHORT_REACH
# For a scan this short, the allocator reuses the same memory, and the nearest cache holds it.
_SCAN_SAMPLES = 1 << 13


class TruePeak:
    def __init__(self, channels: int) -> None:
        self._weights = short_weights().ravel()
        self._recent, self._spare = np.zeros((_TAPS - 1, channels)), np.zeros((LANES, channels))
        self._highest = 0.0

    def feed(self, block: Floats) -> None:
        """Takes the next block, of shape (frames, channels). Its samples must be finite."""
        frames = _SCAN_SAMPLES // block.shape[1]
        for start in range(0, len(block), frames):
            highest, self._recent = self._scan(block[start : start + frames])
            self._highest = max(self._highest, highest)

    @property
    def highest(self) -> float:
        """The highest true peak so far, as if silence followed."""
        return max(self._highest, self._scan(np.zeros_like(self._recent))[0])

    def _scan(self, block: Floats) -> tuple[float, Floats]:
        samples = np.concatenate([self._recent, block, self._spare])
        windows = samples.ctypes.data, block.size, block.shape[1]
        highest = library()["true_peak"](*windows, self._weights.ctypes.data, _TAPS)
        return highest, samples[len(block) : -LANES]
