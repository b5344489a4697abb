"""Draws a picture as lines of text."""

import itertools
import textwrap

import click
import numpy as np

from rtdsp.plots.braille import braille, path_dots
from rtdsp.plots.model import Picture, Subplot, Trace

_COLORS = ("cyan", "yellow", "green", "magenta", "blue", "red")
_FAINT = "bright_black"
_MARKS = {"poles": "x", "zeros": "o", "dots": "●"}
_FORBIDDEN = "░"
_INDENT = 8  # for the labels of the vertical axis, unless they are longer, and the axis itself
_NARROWEST, _WIDEST = 38, 160


def render(picture: Picture, width: int) -> list[str]:
    """Returns lines with ANSI colors. None is longer than `width`, if that is at least 38."""
    width = max(_NARROWEST, min(width, _WIDEST))
    lines = [click.style(line, bold=True) for line in textwrap.wrap(picture.title, width)]
    for row in picture.rows(2 if width >= 2 * _NARROWEST + 2 else 1):
        each = (width + 2) // len(row) - 2
        height = 15 if row[0].wide else 11 if any(panel.square for panel in row) else 9
        blocks = [_panel(panel, each, height) for panel in row]
        lines.append("")
        for parts in itertools.zip_longest(*blocks, fillvalue=""):
            lines.append("  ".join(_padded(part, each) for part in parts).rstrip())
    return lines


class _Cells:
    """The inside of a panel: a character and a color for each place."""

    def __init__(self, panel: Subplot, columns: int, rows: int) -> None:
        self.panel, self.columns, self.rows = panel, columns, rows
        self.text = np.full((rows, columns), " ")
        self.colors = np.full((rows, columns), _FAINT, dtype=object)

    def column(self, x: float) -> int:
        return round(float(self.panel.x.share(x)) * (2 * self.columns - 1)) // 2

    def row(self, y: float) -> int:
        return round((1 - float(self.panel.y.share(y))) * (4 * self.rows - 1)) // 4

    def write(self, column: int, row: int, text: str, color: str) -> None:
        if 0 <= row < self.rows and 0 <= column <= self.columns - len(text):
            self.text[row, column : column + len(text)] = list(text)
            self.colors[row, column : column + len(text)] = color

    def shade(self) -> None:
        """Shades only cells wholly in a forbidden region, so that a compliant curve is clear."""
        for region in self.panel.forbidden:
            left = self.column(region.left) + 1 if region.left > self.panel.x.low else 0
            right = self.column(region.right) + (region.right >= self.panel.x.high)
            top, bottom = max(self.row(region.top) + 1, 0), max(self.row(region.bottom), 0)
            self.text[top:bottom, left : max(right, 0)] = _FORBIDDEN

    def draw(self, trace: Trace) -> None:
        x, y = trace.x, trace.y
        if trace.style in _MARKS:
            for point in zip(x.tolist(), y.tolist(), strict=True):
                self.write(
                    self.column(point[0]), self.row(point[1]), _MARKS[trace.style], _color(trace)
                )
            return
        if trace.style == "stems":
            x, y = np.repeat(x, 3), np.outer(y, [0, 1, np.nan]).ravel()
        shares = self.panel.x.share(x), self.panel.y.share(y)
        codes = braille(path_dots(*shares, self.columns, self.rows))
        self.text[codes != 0] = [chr(code) for code in codes[codes != 0]]
        self.colors[codes != 0] = _color(trace)

    def line(self, row: int) -> str:
        cells = zip(self.colors[row], self.text[row], strict=True)
        runs = itertools.groupby(cells, key=lambda cell: cell[0])
        return "".join(click.style("".join(c for _, c in run), fg=color) for color, run in runs)


def _panel(panel: Subplot, width: int, rows: int) -> list[str]:
    levels = panel.y.ticks((rows + 1) // 2)
    gutter = max([_INDENT, *(len(label) + 1 for label in levels.values())])
    # A character is about twice as high as it is wide.
    cells = _Cells(panel, 2 * rows + 1 if panel.square else width - gutter, rows)
    y_ticks = {cells.row(y): label for y, label in levels.items()}
    x_ticks = {cells.column(x): label for x, label in panel.x.ticks(cells.columns // 6).items()}
    for row, column in itertools.product(y_ticks, x_ticks):
        cells.write(column, row, "·", _FAINT)
    cells.shade()
    for trace in panel.traces:
        cells.draw(trace)
    for x, y, text in panel.notes:
        cells.write(cells.column(x) + 1, cells.row(y), text, "white")

    unit = panel.y.unit.partition(" (")[2].rstrip(")")
    lines = [click.style(panel.title, bold=True) + (f" ({unit})" if unit else "")]
    for row in range(rows):
        label = y_ticks.get(row, "")
        lines.append(label.rjust(gutter - 1) + ("┤" if label else "│") + cells.line(row))
    ruler = "".join("┬" if column in x_ticks else "─" for column in range(cells.columns))
    lines += [" " * (gutter - 1) + "└" + ruler, _x_labels(x_ticks, gutter, cells.columns)]
    lines.append(" " * gutter + panel.x.unit.center(cells.columns).rstrip())
    return lines + _legend(panel, width)


def _x_labels(ticks: dict[int, str], gutter: int, columns: int) -> str:
    line = ""
    for column, label in ticks.items():
        start = gutter + min(column - len(label) // 2, columns - len(label))
        if start > len(line):
            line = line.ljust(start) + label
    return line


def _legend(panel: Subplot, width: int) -> list[str]:
    entries = {
        trace.label[: width - _INDENT - 2]: click.style(
            _MARKS.get(trace.style, "─"), fg=_color(trace)
        )
        for trace in panel.traces
        if trace.label
    }
    if panel.forbidden:
        entries["outside the specification"] = click.style(_FORBIDDEN, fg=_FAINT)
    lines: list[str] = []
    for label, sample in entries.items():
        if not lines or len(click.unstyle(lines[-1])) + len(label) + 4 > width:
            lines.append(" " * (_INDENT - 2))
        lines[-1] += f"  {sample} {label}"
    return lines


def _color(trace: Trace) -> str:
    return _FAINT if trace.style in ("guide", "thin") else _COLORS[trace.color % len(_COLORS)]


def _padded(text: str, width: int) -> str:
    return text + " " * (width - len(click.unstyle(text)))
