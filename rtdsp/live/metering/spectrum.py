"""A spectrum analyzer for the two sides of the tap."""

import math

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import Floats
from rtdsp.chain.response import Response
from rtdsp.engine.telemetry import Tap, TapBlock

_WINDOW_SECONDS = 0.17
_HALF_BAND = 2 ** (1 / 12)  # a sixth of an octave in all
_FALL_DB_PER_SECOND = 45
_AVERAGE_SECONDS = 8
_STEADY_SECONDS = 2
_FLOOR_POWER = 1e-12
_MOST_KEPT_SAMPLES = 1 << 19  # six seconds of stereo


class Spectrum:
    """Levels in bands of a sixth of an octave, so pink noise is flat and a sine reads its peak."""

    def __init__(self, rate: float) -> None:
        self.frames = 1 << round(math.log2(_WINDOW_SECONDS * rate))
        self.hz = np.fft.rfftfreq(self.frames, 1 / rate).astype(np.float64)
        # The input's power at each of `hz` over the last several seconds. Replaced, never changed.
        self.average = np.zeros(len(self.hz))
        # The latest input itself, in pieces. Likewise.
        self.recent_input: tuple[NDArray[np.float32], ...] = ()
        # The input's power again: over the last seconds, or over all since `averaging` began.
        self.steady = np.zeros(len(self.hz))
        self.frozen = self.averaging = False
        self._steady_seconds = 0.0
        self._end = self._kept = 0
        window = np.blackman(self.frames)
        self._window = (window * 2 * math.sqrt(self.frames / (window @ window))).astype(np.float32)
        self._power = np.zeros((2, len(self.hz)))
        self._shown = np.empty((2, 0))
        self._elapsed = 0.0

    def toggle_averaging(self) -> None:
        self.averaging, self.frozen, self._steady_seconds = not self.averaging, False, 0.0

    def feed(self, take: TapBlock, seconds: float) -> None:
        """`take` is the latest `frames`, and `seconds` the time since the last one."""
        self._elapsed += seconds
        self._keep(take)
        power, seconds = self._measure(take), min(seconds, _WINDOW_SECONDS)
        if not self.frozen:
            self._power = np.zeros_like(self._power) if power is None else power
        if power is None or not seconds:
            return
        share = -math.expm1(-seconds / _AVERAGE_SECONDS)
        self.average = self.average + share * (power[0] - self.average)
        if not self.frozen:
            longest = math.inf if self.averaging else _STEADY_SECONDS
            self._steady_seconds = min(self._steady_seconds + seconds, longest)
            self.steady = self.steady + seconds / self._steady_seconds * (power[0] - self.steady)

    def _measure(self, take: TapBlock) -> Floats | None:
        if len(take.input) < self.frames:
            return None
        inputs = take.input.shape[1]
        windowed = np.empty((inputs + take.output.shape[1], self.frames), np.float32)
        np.multiply(take.input.T, self._window, out=windowed[:inputs])
        np.multiply(take.output.T, self._window, out=windowed[inputs:])
        # Only with a `norm` does NumPy stay in single precision, which is much quicker.
        power = np.square(np.abs(np.fft.rfft(windowed, norm="forward")), dtype=np.float64)
        sides = np.array([sum(side) / len(side) for side in (power[:inputs], power[inputs:])])
        return sides if math.isfinite(sides.sum()) else None

    def power_gains(self, response: Response) -> Floats:
        """Its power at each of `hz`, as the mean of its channels."""
        power = (np.abs(response.values) ** 2).mean(axis=0)
        return np.asarray(np.interp(self.hz, response.hz, power))

    def recall(self, tap: Tap) -> None:
        """Takes `recent_input` from what the tap still holds, for a spectrum that was not fed."""
        self._keep(tap.latest(_MOST_KEPT_SAMPLES // tap.inputs))

    def _keep(self, take: TapBlock) -> None:
        fresh, self._end = take.end - self._end, take.end
        if fresh > 0:
            pieces = (*self.recent_input, take.input[-fresh:].copy())
            self._kept += pieces[-1].size
            while self._kept - pieces[0].size >= _MOST_KEPT_SAMPLES:
                self._kept, pieces = self._kept - pieces[0].size, pieces[1:]
            self.recent_input = pieces

    def levels(self, centers: Floats, gains: Floats | float = 1.0) -> Floats:
        """dBFS around `centers`, in a row for the input and one for the output. Peaks fall back.

        A frozen or averaged output would not follow an edit, so it is then worked out from the
        input, by the power `gains` at each of `hz`.
        """
        power = self._power
        if self.frozen or self.averaging:
            held = self.steady if self.averaging else power[0]
            power = np.array([held, held * gains])
        # A band narrower than the window's main lobe would miss part of a sine.
        reach = np.maximum(centers * (_HALF_BAND - 1), 1.5 * self.hz[1])
        levels = 10 * np.log10([power_around(self.hz, side, centers, reach) for side in power])
        if levels.shape == self._shown.shape:
            levels = np.maximum(levels, self._shown - _FALL_DB_PER_SECOND * self._elapsed)
        self._shown, self._elapsed = levels, 0.0
        return np.asarray(levels)


def power_around(hz: Floats, power: Floats, centers: Floats, reach: Floats) -> Floats:
    """The sum of an FFT's bins, and parts of bins, within `reach` Hz of each center."""
    ends = np.array([centers - reach, centers + reach]) - hz[1] / 2
    below, above = np.interp(ends, hz, power.cumsum())
    return np.asarray(np.maximum(above - below, _FLOOR_POWER))
