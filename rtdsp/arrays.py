"""Names for array types, and decibels."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]

SILENCE_DB = -300.0


def to_db(amplitude: ArrayLike) -> Floats:
    """Magnitudes in dB. Zero reads as `SILENCE_DB`, which JSON and plots can hold."""
    floored = np.maximum(np.abs(amplitude), from_db(SILENCE_DB))
    return np.asarray(20 * np.log10(floored), dtype=np.float64)


def from_db(db: float) -> float:
    return float(10 ** (db / 20))
