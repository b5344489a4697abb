"""A row of a canvas, as Textual takes it."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich.color import Color, ColorSystem
from rich.console import COLOR_SYSTEMS, Console
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from rtdsp.tui.canvas import BOLD, PLAIN, REVERSE, Row

_RESET = "\x1b[0m"


class RowStrip(Strip):
    """Most go to the terminal whole and once, so it becomes a full strip only if more is asked.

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


@functools.lru_cache(maxsize=256)  # a meter's rows come again and again
def _rendered(row: Row, color_system: str | None) -> str:
    escapes = _escapes(color_system)
    return "".join([escapes[look] + text for text, look in _runs(row)]) + _RESET


class _Escapes(dict[int, str]):
    """What sets each look, whatever came before."""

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
