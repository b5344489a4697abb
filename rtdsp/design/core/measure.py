"""Searches a magnitude response for its extremes and crossings. Frequencies are angles."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from rtdsp.arrays import Complexes, Floats
from rtdsp.design.core.roots import Roots

_CANDIDATES = 12  # This many of the highest ripples are searched for the extreme.


def revealing_angles(roots: Complexes) -> Floats:
    """Angles from 0 to π that miss no peak or dip.

    Each root makes one that is about as wide as its distance from the unit circle.
    """
    near = roots[(np.abs(roots) > 0.5) & (np.abs(roots) < 2) & (roots.imag >= 0)]
    gaps = np.maximum(np.abs(1 - np.abs(near)), 1e-7)
    steps = np.sinh(np.linspace(-4, 4, 33))
    around = np.abs(np.angle(near))[:, np.newaxis] + np.outer(gaps, steps)
    overall = [np.linspace(0, np.pi, 1025), np.geomspace(1e-6, np.pi, 1025)]
    return np.unique(np.concatenate([*overall, around.ravel()]).clip(0, np.pi))


def bisect(curve: Callable[[Floats], Floats], level: float, start: Floats, end: Floats) -> Floats:
    """Where `curve` crosses `level`, between each `start` and its `end`."""
    above = curve(start) > level
    for _ in range(56):
        middle = (start + end) / 2
        same = (curve(middle) > level) == above
        start, end = np.where(same, middle, start), np.where(same, end, middle)
    return (start + end) / 2


@dataclass(frozen=True)
class Probe:
    """A magnitude response, and the angles at which to start looking."""

    magnitude: Callable[[Floats], Floats]
    angles: Floats

    @classmethod
    def of(cls, digital: Roots) -> Self:
        angles = revealing_angles(np.append(digital.poles, digital.zeros))
        return cls(lambda at: digital.magnitude(np.exp(1j * at)), angles)

    def highest(self, low: float = 0, high: float = math.pi) -> tuple[float, float]:
        """The angle and the size of the largest magnitude in a band."""
        return self._extreme(1, low, high)

    def lowest(self, low: float, high: float) -> tuple[float, float]:
        return self._extreme(-1, low, high)

    def crossings(self, level: float, most: int) -> Floats:
        """The first `most` angles at which the magnitude passes through `level`."""
        places = np.flatnonzero(np.diff(self.magnitude(self.angles) > level))[:most]
        return bisect(self.magnitude, level, self.angles[places], self.angles[places + 1])

    def _extreme(self, sign: int, low: float, high: float) -> tuple[float, float]:
        def height(angles: Floats) -> Floats:
            return np.nan_to_num(sign * self.magnitude(angles), nan=-np.inf, posinf=np.inf)

        grid = np.concatenate(
            [[low], self.angles[(self.angles > low) & (self.angles < high)], [high]]
        )
        heights = np.pad(height(grid), 1, constant_values=-np.inf)
        tops = np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] >= heights[2:]))
        tops = tops[np.argsort(-heights[tops + 1], kind="stable")[:_CANDIDATES]]
        # Each round keeps the best of nine points and its two neighbours.
        start, end = grid[np.maximum(tops - 1, 0)], grid[np.minimum(tops + 1, len(grid) - 1)]
        rows = np.arange(len(tops))
        for _ in range(10):
            points = np.linspace(start, end, 9, axis=1)
            found = height(points.ravel()).reshape(points.shape)
            best = found.argmax(axis=1)
            start, end = (points[rows, (best + side).clip(0, 8)] for side in (-1, 1))
        return float(points.flat[found.argmax()]), sign * float(found.max())
