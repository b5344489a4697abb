"""Peak meters: they rise at once, fall slowly, and hold their highest reading for a moment."""

import math

import numpy as np

from rtdsp.engine.telemetry import TapBlock

_FALL_DB_PER_SECOND = 24
_HOLD_SECONDS, _CLIP_SECONDS = 1.5, 3.0
_INPUT_CLIP_DB = -0.01
# The output's safety limiter brings a peak at full scale down to this.
_OUTPUT_CLIP_DB = -0.5


class PeakMeter:
    """The meter of one channel. `level`, `held` and `rest`, to which both fall, are in dB."""

    def __init__(self, rest: float, clip_db: float = math.inf) -> None:
        self.level = self.held = self._rest = rest
        self._clip_db, self._held_for, self._since_clip = clip_db, 0.0, math.inf

    @property
    def clipped(self) -> bool:
        return self._since_clip < _CLIP_SECONDS

    def feed(self, db: float, seconds: float) -> None:
        self.level = max(self._rest, db, self.level - _FALL_DB_PER_SECOND * seconds)
        self._held_for += seconds
        if self.level >= self.held or self._held_for > _HOLD_SECONDS:
            self.held, self._held_for = self.level, 0.0
        self._since_clip = 0 if db >= self._clip_db else self._since_clip + seconds


class PeakMeters:
    def __init__(self, inputs: int, outputs: int) -> None:
        self.input = [PeakMeter(-120.0, _INPUT_CLIP_DB) for _ in range(inputs)]
        self.output = [PeakMeter(-120.0, _OUTPUT_CLIP_DB) for _ in range(outputs)]
        self.reduction = PeakMeter(0.0)

    def feed(self, block: TapBlock, seconds: float) -> float:
        """Takes every frame since the last call, to miss no peak. Returns the highest, in dB."""
        channels = np.array([*block.input.T, *block.output.T])
        peaks = [_db(peak) for peak in np.abs(channels).max(axis=1, initial=0).tolist()]
        for meter, db in zip(self.input + self.output, peaks, strict=True):
            meter.feed(db, seconds)
        self.reduction.feed(-_db(float(block.gain.min(initial=1))), seconds)
        return max(peaks)


def _db(amplitude: float) -> float:
    # `math` is far quicker than NumPy on one number. The limits keep out NaN and infinity.
    return 20 * math.log10(min(1e6, max(1e-6, float(amplitude))))
