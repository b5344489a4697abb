"""The base of the widgets that draw themselves."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich.color import Color, ColorSystem
from rich.console import COLOR_SYSTEMS, Console
from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from rtdsp.tui.canvas import BOLD, PLAIN, REVERSE, Canvas, Row
from rtdsp.tui.themes import Palette

_RESET = "\x1b[0m"


class Painted(Widget):
    """A widget drawn on a canvas. It takes no border or padding, and sends only changed rows."""

    ALLOW_SELECT = False
    SMALLEST = (1, 1)  # With less room than this, the widget stays blank.

    def __init__(self) -> None:
        super().__init__()
        self._rows: list[Row] = []
        self._row_strips: list[Strip] = []
        self._backdrop: Canvas | None = None

    def paint_backdrop(self, canvas: Canvas) -> None:
        """Draws what stays from frame to frame, until `forget_backdrop` is called."""

    def paint(self, canvas: Canvas) -> None:
        raise NotImplementedError

    def on_mount(self) -> None:
        self.app.theme_changed_signal.subscribe(self, lambda theme: self.on_resize())

    def on_resize(self) -> None:
        self.forget_backdrop()
        self.redraw()

    def turn_wheel(self, event: events.MouseEvent, steps: int) -> None:
        """Answers the mouse wheel. `steps` is 1 for up and -1 for down."""

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self.turn_wheel(event, 1)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self.turn_wheel(event, -1)

    def forget_backdrop(self) -> None:
        self._backdrop = None

    @property
    def is_stale(self) -> bool:
        return self._backdrop is None

    def redraw(self) -> None:
        width, height = self._backdrop.size if self._backdrop else self.size
        if not (width and height):
            return
        fits = width >= self.SMALLEST[0] and height >= self.SMALLEST[1]
        if self._backdrop is None:
            self._backdrop = Canvas(width, height, Palette.of(self.app))
            if fits:
                self.paint_backdrop(self._backdrop)
        canvas = self._backdrop.copy()
        if fits:
            self.paint(canvas)
        was, self._rows = self._rows, canvas.rows()
        self._row_strips = list(map(RowStrip, self._rows))
        changed = [y for y, row in enumerate(self._rows) if y >= len(was) or row != was[y]]
        if changed:
            self.refresh(Region(0, changed[0], width, changed[-1] - changed[0] + 1))

    def render_lines(self, crop: Region) -> list[Strip]:
        """Skips Textual's styling pass, which changes nothing but costs 25% of the UI's time."""
        if self._backdrop is None or self._backdrop.size != self.size:
            self.on_resize()
        strips = self._row_strips[crop.y : crop.bottom]
        if self._backdrop and crop.width == self._backdrop.width:
            return strips
        return [strip.crop(crop.x, crop.right) for strip in strips]


class RowStrip(Strip):
    """A canvas's row. Most go to the terminal whole, so it becomes a full strip only on demand.

    Making the segments of every row was a quarter of the UI's whole cost.
    """

    def __init__(self, row: Row) -> None:
        self._row, self._text = row, row[0]
        self._is_full = False

    def __getattr__(self, name: str) -> Any:
        if not self._is_full:
            self._is_full = True
            segments = [Segment(text, _style(look)) for text, look in _runs(self._row)]
            super().__init__(segments, len(self._text))
        return object.__getattribute__(self, name)

    @property
    def cell_length(self) -> int:
        return len(self._text)

    def divide(self, cuts: Iterable[int]) -> Sequence[Strip]:
        cuts = list(cuts)
        return [self] if cuts == [len(self._text)] else super().divide(cuts)

    def render(self, console: Console) -> str:
        return _rendered(self._row, console.color_system)


def _runs(row: Row) -> Iterator[tuple[str, int]]:
    (text, looks), start = row, 0
    for look, cells in itertools.groupby(memoryview(looks).cast("q")):
        end = start + len(list(cells))
        yield text[start:end], look
        start = end


@functools.lru_cache(maxsize=256)  # A meter draws the same rows again and again.
def _rendered(row: Row, color_system: str | None) -> str:
    escapes = _escapes(color_system)
    return "".join([escapes[look] + text for text, look in _runs(row)]) + _RESET


class _Escapes(dict[int, str]):
    """The terminal's escape code that sets each look, whatever look came before."""

    def __init__(self, colors: ColorSystem) -> None:
        self._colors = colors

    def __missing__(self, look: int) -> str:
        start = _style(look).render(" ", color_system=self._colors).partition(" ")[0]
        self[look] = start.replace("[", "[0;", 1) or _RESET
        return self[look]


@functools.cache
def _escapes(color_system: str | None) -> _Escapes:
    return _Escapes(COLOR_SYSTEMS[color_system or "truecolor"])


@functools.lru_cache(maxsize=4096)
def _style(look: int) -> Style:
    marks = Style(bold=bool(look >> 48 & BOLD), reverse=bool(look >> 48 & REVERSE))
    if look & PLAIN:
        return marks
    ink, paper = ((look >> shift & 0xFFFFFF).to_bytes(3) for shift in (24, 0))
    return marks + Style(color=Color.from_rgb(*ink), bgcolor=Color.from_rgb(*paper))
