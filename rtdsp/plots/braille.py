"""Draws in a terminal with braille, which has two by four dots to a character."""

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import Floats

_BLANK = 0x2800
_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]], dtype=np.uint32)


def braille(dots: NDArray[np.bool_]) -> NDArray[np.uint32]:
    """Returns the code point for each character cell of `dots`, or 0 where a cell has no dots."""
    bits = np.einsum("yrxc,rc->yx", dots.reshape(len(dots) // 4, 4, -1, 2), _BITS)
    return np.where(bits, bits + _BLANK, 0).astype(np.uint32)


def path_dots(x: Floats, y: Floats, columns: int, rows: int) -> NDArray[np.bool_]:
    """Rasterizes a line through points from (0, 0), bottom left, to (1, 1). NaN leaves a gap."""
    width, height = 2 * columns, 4 * rows
    # Points far outside are clamped, so that no stroke is much longer than the picture.
    points = np.stack([x * (width - 1), (1 - y) * (height - 1)], axis=1).clip(
        -2, max(width, height)
    )
    starts, strokes = points[:-1], np.diff(points, axis=0)
    drawn = np.isfinite(strokes).all(axis=1)
    starts, strokes = starts[drawn], strokes[drawn]
    counts = np.ceil(np.abs(strokes).max(axis=1, initial=1)).astype(int) + 1
    stroke = np.repeat(np.arange(len(counts)), counts)
    along = (np.arange(len(stroke)) - (counts.cumsum() - counts)[stroke]) / (counts[stroke] - 1)
    across, down = np.rint(starts[stroke] + along[:, np.newaxis] * strokes[stroke]).astype(int).T
    inside = (across >= 0) & (across < width) & (down >= 0) & (down < height)
    dots = np.zeros((height, width), dtype=np.bool_)
    dots[down[inside], across[inside]] = True
    return dots
