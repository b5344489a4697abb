"""The chain's response, over the live spectrum of its input and output."""

import functools
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import Floats, from_db
from rtdsp.chain.curve import audible_range
from rtdsp.chain.response import Response
from rtdsp.live.metering.spectrum import Spectrum
from rtdsp.tui.axes import DECADES, HzAxis, Plot
from rtdsp.tui.canvas import BOLD, EIGHTHS, REVERSE, SPACE, Canvas, bar_eighths
from rtdsp.tui.themes import Palette
from rtdsp.tui.widgets.painted import Painted

_MARGIN = 5
_SPECTRUM_RANGE_DB = 84  # below full scale
_DB_PER_ROW = (0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 12, 24, 48)
_MOST_CURVES = 4


@dataclass(frozen=True)
class View:
    """Everything that the graph shows, apart from the spectrum."""

    rate: float
    response: Response | None = field(default=None, compare=False)
    mark: tuple[float, str] | None = None  # a frequency and its label
    bypassed: bool = False
    trim_db: float = 0.0
    linear: bool = True
    preamp_db: float = 0.0  # the part of `response` that is left out of the drawn curve
    flags: tuple[str, ...] = ()  # states that must not be overlooked


class Graph(Painted):
    """The response graph. Its first row is the legend, and its last is the frequency axis."""

    SMALLEST = (16, 5)

    def __init__(self, rate: float) -> None:
        super().__init__()
        self.view, self._spectrum = View(rate), Spectrum(rate)
        self.plot: Plot | None = None
        self.holds_scale = False

    def show(self, view: View, spectrum: Spectrum, moving: bool) -> None:
        changed = view != self.view or view.response is not self.view.response
        if changed or spectrum is not self._spectrum:
            self.forget_backdrop()
        self.view, self._spectrum = view, spectrum
        if moving or self.is_stale:
            self.redraw()

    def paint_backdrop(self, canvas: Canvas) -> None:
        palette, view, response = canvas.palette, self.view, self.view.response
        axis = HzAxis(*audible_range(view.rate), _MARGIN, canvas.width - _MARGIN - 1)
        levels = _distinct(response.db - view.preamp_db) if response else {}
        held = self.plot.db_per_row if self.plot and self.holds_scale else None
        rows = canvas.height - 2
        plot = self.plot = Plot(axis, 1, rows, held or _db_per_row(self.reach(levels), rows))
        inks = [palette.accent, palette.secondary, palette.good, palette.bad]
        if view.bypassed:
            inks = [palette.faded(palette.text, 0.45)] * _MOST_CURVES
        self._centers, self._layer = axis.centers(), canvas.blank_layer()
        self._gains = from_db(2 * view.trim_db) * (
            self._spectrum.power_gains(response) if response and not view.bypassed else 1.0
        )
        self._paint_grid(canvas, plot)
        self.paint_under_curves(self._layer, plot)
        for db, ink in list(zip(levels.values(), inks, strict=False))[::-1]:
            if response:
                self._layer.put(_MARGIN, 1, plot.line(response.hz, db), ink, BOLD)
        self.paint_over_curves(self._layer, plot)
        self._paint_legend(canvas, dict(zip(levels, inks, strict=False)))

    def paint(self, canvas: Canvas) -> None:
        self.paint_ground(canvas)
        canvas.lay(self._layer)

    def paint_ground(self, canvas: Canvas) -> None:
        shares = 1 + self._spectrum.levels(self._centers, self._gains) / _SPECTRUM_RANGE_DB
        before, after = bar_eighths(shares, canvas.height - 2)
        (_paint_shapes if canvas.palette.plain else _paint_bars)(canvas, before, after)

    def paint_under_curves(self, layer: Canvas, plot: Plot) -> None:
        pass

    def paint_over_curves(self, layer: Canvas, plot: Plot) -> None:
        pass

    def reach(self, levels: dict[str, Floats]) -> float:
        """Returns the ± dB range to show. A deep notch or a stopband may run off the bottom."""
        db = np.concatenate([[0], *levels.values()])
        return float(max(12, abs(db.max()), min(24, -np.percentile(db, 5))))

    def ground_keys(self, palette: Palette) -> list[tuple[str, str, int]]:
        """Returns the spectrum's legend entries, each as sample glyphs, a name and a colour."""
        shared, removed, _ = _fills(palette, 1)[0].tolist()
        samples = ("··", "░░") if palette.plain else ("▄▄", "▄▄")
        return list(zip(samples, ("in", "out"), (removed, shared), strict=True))

    def _paint_grid(self, canvas: Canvas, plot: Plot) -> None:
        palette, axis, rows, zero = canvas.palette, plot.axis, plot.rows, plot.zero
        mark = self.view.mark
        marked = dict([mark] if mark and axis.holds(mark[0]) else [])
        starts = axis.label(canvas, rows + 1, marked)
        lines = dict.fromkeys(() if palette.plain else filter(axis.holds, DECADES), palette.faint)
        for hz, text in marked.items():
            canvas.write(starts[hz], rows + 1, text, palette.accent, BOLD)
            lines[hz] = palette.faded(palette.accent, 0.55)
        every = next(n for n in (2, 3, 4, 6, 12) if n * plot.db_per_row % 3 == 0) if rows > 4 else 1
        for y in range(1, rows + 1):
            if (zero - y) % every == 0:
                label = f"{plot.db_at(y):+g}" if y != zero else "0"
                canvas.write(0, y, label.rjust(_MARGIN - 1), palette.muted)
                if y == zero or not palette.plain:
                    line = ("─" if y == zero else "┈") * axis.width
                    canvas.write(_MARGIN, y, line, palette.faint)
        for hz, ink in lines.items():
            canvas.put(axis.column(hz), 1, np.full((rows, 1), ord("┊"), np.uint32), ink)

    def _paint_legend(self, canvas: Canvas, curves: dict[str, int]) -> None:
        palette, view = canvas.palette, self.view
        canvas.write(2, 0, "dB", palette.muted)
        names = {"": "bypassed" if view.bypassed else "sum" if view.preamp_db else "response"}
        if curves and not (view.linear or view.bypassed):
            last = list(curves)[-1]
            names[last] = f"{last}, all at rest" if last else "at rest"
        end = canvas.width
        if round(view.trim_db, 1):
            trim = f" trim {view.trim_db:+.1f} dB "
            canvas.write(end := end - len(trim), 0, trim, palette.text)
        for flag in view.flags:
            canvas.write(
                end := end - len(flag) - 3, 0, f" {flag} ", palette.warning, BOLD | REVERSE
            )
        keys = [("⠒⠒", names.get(name, name), ink) for name, ink in curves.items()]
        x = _MARGIN + 1
        for sample, name, ink in [*keys, *self.ground_keys(palette)]:
            if x + len(name) + 3 < end:
                canvas.write(x, 0, sample, ink, BOLD)
                canvas.write(x + 3, 0, name, palette.muted)
            x += len(name) + 5


def _db_per_row(reach: float, rows: int) -> float:
    above = (rows - 1) // 2 + 0.3
    return next((n for n in _DB_PER_ROW if n * above >= reach - 0.05), _DB_PER_ROW[-1])


def _distinct(db: Floats) -> dict[str, Floats]:
    groups: dict[int, list[int]] = {}
    for channel, levels in enumerate(db):
        first = next((c for c in groups if np.abs(db[c] - levels).max() < 0.01), channel)
        groups.setdefault(first, []).append(channel)
    if len(groups) == 1:
        return {"": db[0]}
    names = "LR" if len(db) == 2 else [str(channel + 1) for channel in range(len(db))]
    shown = list(groups.items())[:_MOST_CURVES]
    return {",".join(names[c] for c in group): db[first] for first, group in shown}


@functools.lru_cache(maxsize=8)
def _fills(palette: Palette, rows: int) -> NDArray[np.int64]:
    """Returns each row's colours for the level that is unchanged, cut away, and added."""
    strengths = np.linspace(0.62, 0.2, rows).tolist()
    faded, primary = palette.faded, palette.primary
    return np.array(
        [
            (faded(primary, each), faded(palette.text, 0.2), faded(primary, each + 0.2))
            for each in strengths
        ]
    )


def _paint_bars(canvas: Canvas, before: NDArray[np.int64], after: NDArray[np.int64]) -> None:
    """Draws both spectra. A cell has two colours, so if both bars end in it, the output's shows."""
    rows, width = before.shape
    shared, removed, added = _fills(canvas.palette, rows).T[:, :, np.newaxis]
    low, high = np.minimum(before, after), np.maximum(before, after)
    between = np.where(after > before, added, removed)
    area = np.s_[1 : 1 + rows, _MARGIN : _MARGIN + width]
    canvas.paper[area] = np.where(
        low == 8, shared, np.where(high == 8, between, canvas.paper[area])
    )
    ends = np.where(high == 8, low, np.where(after > 0, after, before)) % 8
    # Bars hide the grid. Its ink is cleared too, or it would split a run of identical cells.
    canvas.put(_MARGIN, 1, (high == 8) * np.uint32(SPACE), 0)
    ink = np.where(low > 0, shared, between)
    canvas.put(_MARGIN, 1, np.where(ends, EIGHTHS[ends], 0), ink)


def _paint_shapes(canvas: Canvas, before: NDArray[np.int64], after: NDArray[np.int64]) -> None:
    top = np.diff(before >= 4, axis=0, prepend=False)
    glyphs = np.where(top, ord("·"), np.where(after >= 4, ord("░"), 0))
    canvas.put(_MARGIN, 1, glyphs.astype(np.uint32), 0)
