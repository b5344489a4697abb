"""Lays out and draws the sliders."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from rtdsp.tui.canvas import BOLD, EIGHTHS, REVERSE, Canvas

_SCALE_WIDTH, _PREAMP_WIDTH = 5, 8
_NARROWEST, _ROOMY = 3, 6  # in cells for each band


@dataclass(frozen=True)
class Fader:
    label: str
    db: float
    reading: str
    chosen: bool


@dataclass(frozen=True)
class Layout:
    """Slider 0 is the preamp. Bands that do not fit scroll, and `first` is the leftmost."""

    width: int
    height: int
    bands: int
    first: int
    span: float  # the dB at the top of the travel

    @functools.cached_property
    def left(self) -> int:
        """The column where the bands begin. A narrow screen leaves out the dB scale."""
        return _PREAMP_WIDTH + (_SCALE_WIDTH if self.width >= 60 else 0)

    @functools.cached_property
    def shown(self) -> int:
        return min(self.bands, (self.width - self.left - 1) // _NARROWEST)

    @functools.cached_property
    def pitch(self) -> int:
        return (self.width - self.left - 1) // self.shown

    @functools.cached_property
    def text_rows(self) -> int:
        """The number of rows for labels. Crowded labels alternate between two rows."""
        return 1 if self.pitch >= _ROOMY or self.shown < 8 else 2

    @functools.cached_property
    def rows(self) -> int:
        """The height of a slider's track. It is odd, so that 0 dB has a row of its own."""
        return (self.height - 2 * self.text_rows - 1) | 1

    @functools.cached_property
    def top(self) -> int:
        return self.height - self.text_rows - self.rows

    @functools.cached_property
    def visible(self) -> list[int]:
        return [0, *range(self.first, self.first + self.shown)]

    def x(self, slider: int) -> int:
        if slider == 0:
            return self.left - _PREAMP_WIDTH // 2 - 1
        spare = self.width - self.left - self.shown * self.pitch
        return self.left + spare // 2 + (slider - self.first) * self.pitch + self.pitch // 2

    def y(self, db: float) -> float:
        return self.top + self.rows // 2 * (1 - min(max(db / self.span, -1), 1))

    def slider_at(self, x: int) -> int:
        return min(self.visible, key=lambda slider: abs(self.x(slider) - x))

    def db_at(self, y: float) -> float:
        return self.span * (1 - (y - self.top) / (self.rows // 2))


def paint_faders(canvas: Canvas, layout: Layout, faders: list[Fader]) -> None:
    palette = canvas.palette
    scaled = layout.left > _PREAMP_WIDTH
    halves = (0.5, -0.5) if layout.rows % 4 == 1 and layout.rows > 5 else ()
    for share in (1, 0, -1, *halves):
        y = round(layout.y(share * layout.span))
        if scaled:
            canvas.write(0, y, f"{share * layout.span:+4g}" if share else "   0", palette.muted)
        if share == 0 or not palette.plain:
            line = ("┈" if share else "─") * (canvas.width - layout.left - 1)
            canvas.write(layout.left, y, line, palette.faint)
    for slider in sorted(layout.visible, key=lambda slider: faders[slider].chosen):
        _paint_fader(canvas, layout, slider, faders[slider])
    middle = round(layout.y(0))
    if layout.first > 1:
        canvas.write(layout.left - 1, middle, "◀", palette.text)
    if layout.first + layout.shown <= layout.bands:
        canvas.write(canvas.width - 1, middle, "▶", palette.text)


def _paint_fader(canvas: Canvas, layout: Layout, slider: int, fader: Fader) -> None:
    palette, x = canvas.palette, layout.x(slider)
    color = palette.accent if fader.chosen else palette.primary if slider else palette.secondary
    zero, at = layout.y(0), layout.y(fader.db)
    # The track is a background colour, so it shows in the part of a cell that the cap leaves free.
    track = np.s_[layout.top : layout.top + layout.rows, x]
    canvas.glyphs[track] = ord("│" if palette.plain else " ")
    canvas.paper[track] = palette.faded(palette.text, 0.13)
    if at != zero:
        lit = np.s_[math.ceil(min(zero, at)) : math.floor(max(zero, at)) + 1, x]
        canvas.glyphs[lit] = ord("┃" if palette.plain else " ")
        canvas.paper[lit] = palette.faded(color, 0.7)

    # The cap is one row tall, and straddles two rows to the nearest eighth of a row.
    pitch = layout.pitch if slider else _PREAMP_WIDTH
    width = 5 if pitch >= 12 else 3 if pitch >= 4 else 1 + 2 * fader.chosen
    row, lower = divmod(math.floor(8 * at + 0.5), 8)
    cap = palette.accent if fader.chosen else palette.faded(palette.text, 0.85)
    canvas.center(x, row, chr(EIGHTHS[8 - lower]) * width, cap)
    if lower:
        canvas.center(x, row + 1, chr(EIGHTHS[8 - lower]) * width, cap, REVERSE)

    turn = (slider + 1) % layout.text_rows if slider else 0
    reading_y = layout.top - 1 - turn
    label_y = layout.top + layout.rows + turn
    if fader.chosen:
        pad = " " * (pitch >= _ROOMY + 1)
        canvas.center(x, reading_y, fader.reading, palette.accent, BOLD)
        canvas.center(x, label_y, pad + fader.label + pad, palette.accent, BOLD | REVERSE)
    else:
        canvas.center(x, reading_y, fader.reading, palette.text if fader.db else palette.muted)
        canvas.center(x, label_y, fader.label, palette.text)
