"""The cookbook's peaks and shelves in a form that an optimizer can move.

Over prewarped frequency a digital band has exactly its analog shape. With y the square of
frequency over the center, each of the three has the power response

    A^(2-2p) · (y/A^s + A^s/y - 2 + A^2p/Q²) / (y·A^s + 1/(y·A^s) - 2 + 1/(A^2p·Q²))

where A is the root of the gain; s is 1 for a low shelf, -1 for a high one and 0 for a peak; and p
is 1 for a peak and 0 for a shelf.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from rtdsp.arrays import Floats

# A band is a row of: shape, "place" (the log of its prewarped frequency), gain in dB, and log Q.
SHAPE, PLACE, GAIN, LOG_Q = range(4)
PEAK, LOW_SHELF, HIGH_SHELF = 0.0, 1.0, -1.0

_DB = 10 / math.log(10)  # converts the natural log of a power ratio to dB
_LOG_A = math.log(10) / 40  # converts a gain in dB to the natural log of A


def to_place(hz: ArrayLike, rate: float) -> Floats:
    return np.asarray(np.log(np.tan(np.pi / rate * np.asarray(hz))))


def to_hz(places: Floats, rate: float) -> Floats:
    return np.asarray(np.arctan(np.exp(places)) * rate / np.pi)


class Responses:
    """The dB response of `each` band and their `total`, at squared prewarped frequencies."""

    def __init__(self, bands: Floats, squares: Floats) -> None:
        shape, place, gain, log_q = bands.T[:, :, np.newaxis]
        self._shape, self._peak = shape, 1 - abs(shape)
        # On the first axis, index 0 holds the numerator's terms and index 1 the denominator's.
        log_a = np.array([_LOG_A, -_LOG_A]).reshape(2, 1, 1) * gain
        self._rising = np.exp(-2 * place - shape * log_a) * squares
        self._falling = 1 / self._rising
        self._damping = np.exp(2 * (self._peak * log_a - log_q))
        self._sums = self._rising + self._falling + (self._damping - 2)
        self.each: Floats = (
            _DB * np.log(self._sums[0] / self._sums[1]) + (1 - self._peak) * gain / 2
        )
        self.total: Floats = self.each.sum(axis=0)

    def derivatives(self) -> Floats:
        """Returns the response's derivatives: three rows a band, by place, gain and log Q."""
        slope, damping = (self._rising - self._falling) / self._sums, self._damping / self._sums
        rows = np.empty((len(self.each), 3, self.each.shape[1]))
        rows[:, 0] = 2 * _DB * (slope[1] - slope[0])
        rows[:, 1] = self._peak / 2 * (damping[0] + damping[1])
        rows[:, 1] += (1 - self._peak) / 2 - self._shape / 4 * (slope[0] + slope[1])
        rows[:, 2] = 2 * _DB * (damping[1] - damping[0])
        return rows.reshape(-1, self.each.shape[1])
