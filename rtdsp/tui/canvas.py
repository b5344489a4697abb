"""A grid of character cells to draw on, a whole array at a time."""

import copy
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtdsp.arrays import Floats
from rtdsp.tui.themes import Palette

# A row's text, and a 64-bit "look" for each cell: marks (style), ink (foreground) and paper.
Row: TypeAlias = tuple[str, bytes]

BOLD, REVERSE = 1, 2
PLAIN = 1 << 50
_QUARTERS = 0x3F3F3F  # masks red, green and blue after a shift right by two bits
SPACE = ord(" ")
# Block characters, indexed by how many eighths of the cell they fill from the bottom.
EIGHTHS = np.array([ord(glyph) for glyph in " ▁▂▃▄▅▆▇█"], dtype=np.uint32)


class Canvas:
    """A grid of cells. Every glyph must be one cell wide, so users' text never goes here."""

    def __init__(self, width: int, height: int, palette: Palette) -> None:
        self.width, self.height, self.palette = width, height, palette
        self.glyphs = np.full((height, width), SPACE, dtype="<u4")
        self.ink = np.zeros((height, width), dtype=np.int64)
        self.paper = np.full((height, width), palette.background, dtype=np.int64)
        self.marks = np.zeros((height, width), dtype=np.int64)

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.glyphs, twin.ink = self.glyphs.copy(), self.ink.copy()
        twin.paper, twin.marks = self.paper.copy(), self.marks.copy()
        return twin

    def write(self, x: int, y: int, text: str, ink: int, marks: int = 0) -> None:
        """Writes `text` from column `x` of row `y`, and cuts off what falls outside the canvas."""
        text, x = text[max(-x, 0) : max(self.width - x, 0)], max(x, 0)
        if text and 0 <= y < self.height:
            cells = y, slice(x, x + len(text))
            self.glyphs[cells] = np.frombuffer(text.encode("utf-32-le"), "<u4")
            self.ink[cells], self.marks[cells] = ink, marks

    def center(self, x: int, y: int, text: str, ink: int, marks: int = 0) -> None:
        self.write(x - len(text) // 2, y, text, ink, marks)

    def put(
        self, x: int, y: int, glyphs: NDArray[np.uint32], ink: ArrayLike, marks: ArrayLike = 0
    ) -> None:
        """Lays a block of glyphs over the canvas, which shows through wherever one is 0."""
        area = np.s_[y : y + glyphs.shape[0], x : x + glyphs.shape[1]]
        drawn = glyphs != 0
        for layer, values in ((self.glyphs, glyphs), (self.ink, ink), (self.marks, marks)):
            np.copyto(layer[area], values, where=drawn)

    def tint(self, x: int, y: int, cells: NDArray[np.bool_], color: int) -> None:
        """Overlays `color` on these cells, at 25% opacity."""
        area = np.s_[y : y + cells.shape[0], x : x + cells.shape[1]]
        for layer in (self.ink[area], self.paper[area]):
            layer[cells] += (color >> 2 & _QUARTERS) - (layer[cells] >> 2 & _QUARTERS)

    def blank_layer(self) -> "Canvas":
        """Returns a transparent canvas, to be drawn on once and passed to `lay` in each frame."""
        layer = Canvas(self.width, self.height, self.palette)
        layer.glyphs[:] = 0
        return layer

    def lay(self, layer: "Canvas") -> None:
        self.put(0, 0, layer.glyphs, layer.ink, layer.marks)
        # Reversed text is written in the paper's colour.
        self.paper[layer.marks & REVERSE != 0] = self.palette.background

    def rows(self) -> list[Row]:
        looks = self.marks << 48 | (PLAIN if self.palette.plain else self.ink << 24 | self.paper)
        text = self.glyphs.tobytes().decode("utf-32-le")
        starts = range(0, len(text), self.width)
        return [
            (text[x : x + self.width], row.tobytes()) for x, row in zip(starts, looks, strict=True)
        ]


def line_dots(x: Floats, y: Floats, width: int, height: int) -> NDArray[np.bool_]:
    """Rasterizes a line, skipping no spike. Points are in cells; `x` ascends, and `y` is down."""
    x, y = 2 * x, 4 * np.nan_to_num(y).round(6)
    at_edges = np.interp(np.arange(2 * width + 1), x, y)
    top, bottom = np.minimum(at_edges[:-1], at_edges[1:]), np.maximum(at_edges[:-1], at_edges[1:])
    columns = x.astype(int).clip(0, 2 * width - 1)
    np.minimum.at(top, columns, y)
    np.maximum.at(bottom, columns, y)
    rows = np.arange(4 * height)[:, np.newaxis]
    # The dot nearest the middle keeps a gentle slope one dot thick.
    crossed = (rows + 0.5 >= top) & (rows + 0.5 <= bottom)
    return np.asarray(crossed | (rows == np.floor((top + bottom) / 2)))


def bar_eighths(shares: Floats, height: int) -> NDArray[np.int64]:
    """Returns the eighths that each bar fills in each row, top first. `shares` are from 0 to 1."""
    floors = np.arange(8 * height - 8, -1, -8)[:, np.newaxis]
    filled = (shares * (8 * height) + 0.5).astype(np.int64)[..., np.newaxis, :] - floors
    return np.asarray(np.minimum(np.maximum(filled, 0), 8))
