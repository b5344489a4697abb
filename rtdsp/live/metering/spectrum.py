"""Spectrum analysis of the chain's input and output, as the tap holds them."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import Floats, to_db
from rtdsp.chain.response import Response
from rtdsp.engine.telemetry import Tap, TapBlock

_WINDOW_SECONDS = 0.17
_HALF_BAND = 2 ** (1 / 12)  # a sixth of an octave in all
_SIXTH_OCTAVE = 2 ** (1 / 6)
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
        # Another thread reads the next two, so they are replaced and never changed in place.
        self.average = np.zeros(len(self.hz))  # the input's slowly averaged power at each of `hz`
        self.recent_input: tuple[NDArray[np.float32], ...] = ()
        # The input's power, averaged over a shorter time or else since `averaging` began.
        self.steady = np.zeros(len(self.hz))
        self.frozen = self.averaging = False
        self._steady_seconds = 0.0
        self._end = self._kept_samples = 0
        window = np.blackman(self.frames)
        self._window = (window * 2 * math.sqrt(self.frames / (window @ window))).astype(np.float32)
        self._power = np.zeros((2, len(self.hz)))
        self._shown = np.empty((2, 0))
        self._elapsed = 0.0

    def toggle_averaging(self) -> None:
        self.averaging, self.frozen, self._steady_seconds = not self.averaging, False, 0.0

    def feed(self, block: TapBlock, seconds: float) -> None:
        """Analyzes the tap's latest `self.frames`. `seconds` is the time since the last call."""
        self._elapsed += seconds
        self._keep_input(block)
        power, seconds = self._measure(block), min(seconds, _WINDOW_SECONDS)
        if not self.frozen:
            self._power = np.zeros_like(self._power) if power is None else power
        if power is None or not seconds:
            return
        smoothing = -math.expm1(-seconds / _AVERAGE_SECONDS)
        self.average = self.average + smoothing * (power[0] - self.average)
        if not self.frozen:
            longest = math.inf if self.averaging else _STEADY_SECONDS
            self._steady_seconds = min(self._steady_seconds + seconds, longest)
            self.steady = self.steady + seconds / self._steady_seconds * (power[0] - self.steady)

    def _measure(self, block: TapBlock) -> Floats | None:
        if len(block.input) < self.frames:
            return None
        inputs = block.input.shape[1]
        windowed = np.empty((inputs + block.output.shape[1], self.frames), np.float32)
        np.multiply(block.input.T, self._window, out=windowed[:inputs])
        np.multiply(block.output.T, self._window, out=windowed[inputs:])
        # Only with a `norm` does NumPy stay in single precision, which is much quicker.
        power = np.square(np.abs(np.fft.rfft(windowed, norm="forward")), dtype=np.float64)
        sides = np.array([sum(side) / len(side) for side in (power[:inputs], power[inputs:])])
        return sides if math.isfinite(sides.sum()) else None

    def power_gains(self, response: Response) -> Floats:
        """Returns the response's power gain at each of `hz`, averaged over its channels."""
        power = (np.abs(response.values) ** 2).mean(axis=0)
        return np.asarray(np.interp(self.hz, response.hz, power))

    def keep_input_of(self, tap: Tap) -> None:
        """Fills `recent_input` from the tap's history, for a spectrum that has not been fed."""
        self._keep_input(tap.latest(_MOST_KEPT_SAMPLES // tap.inputs))

    def _keep_input(self, block: TapBlock) -> None:
        fresh, self._end = block.end - self._end, block.end
        if fresh > 0:
            pieces = (*self.recent_input, block.input[-fresh:].copy())
            self._kept_samples += pieces[-1].size
            while self._kept_samples - pieces[0].size >= _MOST_KEPT_SAMPLES:
                self._kept_samples, pieces = self._kept_samples - pieces[0].size, pieces[1:]
            self.recent_input = pieces

    def levels(self, centers: Floats, gains: Floats | float = 1.0) -> Floats:
        """Returns the input's and the output's dBFS around `centers`. Peaks fall slowly.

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


def band_levels(block: TapBlock, centers: Sequence[float], rate: float) -> tuple[Floats, Floats]:
    """The input's and the output's RMS dBFS in a third of an octave, averaged over channels."""
    frames = max(len(block.input), 1)
    hz = np.fft.rfftfreq(frames, 1 / rate)
    bands = np.array([(hz >= c / _SIXTH_OCTAVE) & (hz < c * _SIXTH_OCTAVE) for c in centers])
    before, after = (
        np.mean(np.abs(np.fft.rfft(side.astype(np.float64), frames, axis=0)) ** 2, axis=1)
        for side in (block.input, block.output)
    )
    return to_db(np.sqrt(2 * bands @ before) / frames), to_db(np.sqrt(2 * bands @ after) / frames)
