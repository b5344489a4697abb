"""Computes a high-resolution spectrum of the steady tones in a sound, ignoring passing ones."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtdsp.arrays import Floats, from_db

_FRAME_SECONDS, _HOPS_A_FRAME, _KAISER_BETA = 0.08, 4, 9
_STEPS_A_BAND = 256
_SMOOTHING_HOPS = 5
_QUIETEST_DBFS = -90.0
# Anything further below a steady tone may be the window's leakage, or a codec's distortion.
_RANGE_DB = 56.0
_PARTS, _PART_TOLERANCE = 4, 0.5


class SteadySpectrum:
    """One channel's spectrum up to `top_hz`, from a second FFT along each band of an STFT.

    Each band is weighted down while something loud passes through it, so a spectral line is
    measured in the gaps of speech, band by band.
    """

    def __init__(self, samples: Floats, rate: float, top_hz: float) -> None:
        hop = round(_FRAME_SECONDS * rate / _HOPS_A_FRAME)
        size = hop * _HOPS_A_FRAME
        self._band_hz, self._hop_seconds = rate / size, hop / rate
        window = np.kaiser(size, _KAISER_BETA)
        frames = sliding_window_view(samples - samples.mean(), size)[::hop]
        bands = np.fft.rfft(frames * window).T * (2 / window.sum())
        loudest_steady = np.abs(bands).max(axis=0).min()
        floor = max(from_db(_QUIETEST_DBFS), loudest_steady * from_db(-_RANGE_DB))
        self._bands = bands[: int(top_hz / self._band_hz) + 2]

        power = np.pad(np.abs(self._bands) ** 2, ((0, 0), (_SMOOTHING_HOPS // 2,) * 2), "edge")
        power = sliding_window_view(power, _SMOOTHING_HOPS, axis=1).mean(axis=2)
        in_gaps = 3 * np.quantile(power, 0.1, axis=1, keepdims=True)
        self._weights = 1 / np.maximum(power, np.maximum(in_gaps, floor**2))
        self._weights /= self._weights.sum(axis=1, keepdims=True)
        fine = np.abs(np.fft.fft(self._bands * self._weights, _STEPS_A_BAND * _HOPS_A_FRAME))

        # A band's transform aliases every few bands, so only its middle belongs to that band.
        steps = np.add.outer(
            np.arange(len(fine)) * _STEPS_A_BAND, np.r_[-_STEPS_A_BAND:_STEPS_A_BAND]
        )
        around = np.take_along_axis(fine, steps % fine.shape[1], axis=1)
        mean_noise = np.median(around, axis=1, keepdims=True) ** 2 / np.log(2) + 1e-30
        own = slice(_STEPS_A_BAND // 2, -_STEPS_A_BAND // 2)
        self._clarity = (around**2 / mean_noise * (around > floor))[:, own].ravel()

    def clarity(self, hz: Floats | float) -> Floats:
        """Returns the ratio of the power at each frequency to that of the surrounding noise."""
        place = (np.asarray(hz) / self._band_hz + 0.5) * _STEPS_A_BAND
        step = np.rint(place).astype(int)
        # Interpolation is parabolic, since linear interpolation would put every peak on the grid.
        left, middle, right = (self._clarity[step + side] for side in (-1, 0, 1))
        x = place - step
        return np.asarray(middle + x * (right - left + x * (left + right - 2 * middle)) / 2)

    def lasts(self, hz: float) -> bool:
        """Whether the line keeps its level and phase from start to end, as no played note does."""
        band = round(hz / self._band_hz)
        weights = self._weights[band]
        time = np.arange(len(weights)) * self._hop_seconds
        line = self._bands[band] * np.exp(-2j * np.pi * hz * time)
        whole = line @ weights
        parts = zip(np.array_split(line, _PARTS), np.array_split(weights, _PARTS), strict=True)
        return all(
            abs(np.average(part, weights=shares) - whole) < _PART_TOLERANCE * abs(whole)
            for part, shares in parts
        )
