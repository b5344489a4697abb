"""The graph with the bands on it, as numbered points that the mouse can drag."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from textual import events

from rtdsp.arrays import Floats, to_db
from rtdsp.chain.bands import EqBand
from rtdsp.chain.chain import Chain
from rtdsp.chain.stages.equalizers import SLIDER_DB
from rtdsp.errors import Error
from rtdsp.tui.axes import Plot
from rtdsp.tui.canvas import BOLD, REVERSE, Canvas
from rtdsp.tui.model.band_editor import BandEditor
from rtdsp.tui.model.fitter import Overlay, Traces
from rtdsp.tui.themes import Palette
from rtdsp.tui.widgets.graph import Graph
from rtdsp.tui.widgets.strips import Strips

_MOST_POINTS = 99
_FLAT_DB = 0.25  # A band's outline is not drawn where it is closer to 0 dB than this.
_NEARLY_FLAT_DB = 0.01
_FINE = 0.2  # With Ctrl or Alt, a band moves by this fraction of the mouse's travel.
_ROOMY = 80  # From this width in cells, a band's number gets a space on each side.
_GRIP_COLUMNS, _GRIP_ROWS = 2, 1  # how far from a point a click still grabs it
# These are the offsets (columns, rows) to try if a point's place is taken, the nearest first.
_ASIDE = sorted(
    itertools.product(range(-3, 4), (0, -1, 1, -2, 2)), key=lambda by: by[0] ** 2 + 4 * by[1] ** 2
)
_LINE = "⠒⠒"
_PLAIN_GLYPHS = "·-•"


@dataclass
class _Grip:
    """A drag in progress: the pointer's position, and the band, which moves as far as it does."""

    editor: BandEditor
    number: int
    x: int
    y: int
    freq: float
    gain: float
    moved: bool = False
    held: bool = True

    def place(self) -> tuple[float, float]:
        """Returns (Hz, dB). A drag avoids 0 dB, where a band is dropped and loses its state."""
        return self.freq, round(self.gain, 4) or _NEARLY_FLAT_DB * self.held


class BandGraph(Graph):
    def __init__(self, editor: BandEditor) -> None:
        super().__init__(editor.desk.session.tap.rate)
        self._editor = editor
        self._strips: Strips | None = None
        self._overlay: Overlay | None = None
        self._traces: Traces | None = None
        self._shaded: NDArray[np.bool_] | None = None  # the cells under the chosen band's shape
        self._points: dict[int, tuple[range, int]] = {}  # by the band's number: columns and row
        self._grip: _Grip | None = None

    def show_bands(self, strips: Strips | None, overlay: Overlay | None) -> None:
        """Sets the bands and the measurement to draw. With None for both, the graph is plain."""
        if strips is not self._strips or overlay is not self._overlay:
            self._strips, self._overlay = strips, overlay
            self.forget_backdrop()

    def paint_backdrop(self, canvas: Canvas) -> None:
        view, self._traces = self.view, None
        if self._overlay and view.response:
            band = self._strips.chosen_band if self._strips else None
            self._traces = self._overlay.traces(view.response, view.preamp_db, band)
        super().paint_backdrop(canvas)

    def reach(self, levels: dict[str, Floats]) -> float:
        gains = [abs(band.gain or 0) for band in self._strips.bands] if self._strips else []
        traces = [self._traces.highest] if self._traces else []
        return max([super().reach(levels), min(max([0, *gains, *traces]), SLIDER_DB)])

    def ground_keys(self, palette: Palette) -> list[tuple[str, str, int]]:
        return _trace_keys(palette, self._traces) if self._traces else super().ground_keys(palette)

    def paint_ground(self, canvas: Canvas) -> None:
        """A measurement takes the spectrum's place, since neither could be read over the other."""
        if not self._traces:
            super().paint_ground(canvas)
        if self._shaded is not None and self.plot:
            canvas.tint(self.plot.axis.left, self.plot.top, self._shaded, canvas.palette.accent)

    def paint_under_curves(self, layer: Canvas, plot: Plot) -> None:
        self._shaded, strips = None, self._strips
        if strips and strips.chosen_band and (shape := self._shape(strips.chosen_band)):
            levels, palette = np.interp(plot.axis.centers(), *shape), layer.palette
            self._shaded = plot.from_zero(levels)
            if palette.plain:
                layer.put(plot.axis.left, plot.top, self._shaded * np.uint32(ord(":")), 0)
            if not self._traces:
                outline = plot.line(*shape) * (np.abs(levels) > _FLAT_DB)
                layer.put(plot.axis.left, plot.top, outline, palette.faded(palette.text, 0.85))
        if self._traces:
            _paint_traces(layer, plot, self._traces)

    def paint_over_curves(self, layer: Canvas, plot: Plot) -> None:
        self._points, strips, palette = {}, self._strips, layer.palette
        if not strips:
            return
        taken = np.zeros((layer.height, layer.width + 1), bool)
        pad = " " * (plot.axis.width >= _ROOMY)
        for number, band in enumerate(strips.bands, 1):
            chosen = number == strips.chosen
            if number > _MOST_POINTS and not chosen:
                continue
            text = f"[{number}]" if chosen and palette.plain else f"{pad}{number}{pad}"
            place = _free_place(taken, plot, band, len(text))
            if chosen and not place:
                place = _free_place(np.zeros_like(taken), plot, band, len(text))
            if place:
                columns, y = self._points[number] = place
                ink = palette.accent if chosen else palette.faded(palette.text, 0.8)
                if band.stage.enabled:
                    layer.write(columns.start, y, text, ink, BOLD | REVERSE)
                else:
                    layer.write(columns.start, y, text, ink if chosen else palette.muted)

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if band := self._point_at(event):
            if event.button == 3:
                self._mouse_editor.set_gain(0)
            else:
                place = event.x, event.y, band.freq, band.gain or 0
                self._grip = _Grip(self._mouse_editor, self._number_at(event), *place)
                self.holds_scale = True
                self.capture_mouse()

    def on_mouse_move(self, event: events.MouseMove) -> None:
        grip, plot = self._grip, self.plot
        if grip and plot and (event.x, event.y) != (grip.x, grip.y):
            share = _FINE if event.ctrl or event.meta else 1
            grip.freq *= plot.axis.ratio(share * (event.x - grip.x))
            grip.gain -= share * (event.y - grip.y) * plot.db_per_row
            grip.x, grip.y = event.x, event.y
            grip.moved = True
            grip.editor.drag(grip.number, grip.place)

    def on_mouse_up(self) -> None:
        if grip := self._grip:
            self._grip, self.holds_scale, grip.held = None, False, False
            if grip.moved:
                grip.editor.drag(grip.number, grip.place)
            self.release_mouse()
            self.on_resize()

    def on_click(self, event: events.Click) -> None:
        plot, double = self.plot, (event.chain, event.button) == (2, 1)
        if not (double and self._strips and plot and plot.holds(event.x, event.y)):
            return
        if not self._number_at(event, exactly=True):
            gain = min(max(plot.db_at(event.y), -SLIDER_DB), SLIDER_DB)
            self._editor.add(plot.axis.centers()[event.x - plot.axis.left], gain)

    def turn_wheel(self, event: events.MouseEvent, steps: int) -> None:
        if self._strips and self._strips.bands:
            if not self._grip:
                self._point_at(event)
            self._mouse_editor.nudge_q(steps)

    @property
    def _mouse_editor(self) -> BandEditor:
        return self._editor.among(self._strips.bands if self._strips else ())

    def _point_at(self, event: events.MouseEvent) -> EqBand | None:
        """Chooses the band under the pointer, and returns it."""
        strips, number = self._strips, self._number_at(event)
        if not (strips and 0 < number <= len(strips.bands)):
            return None
        self._mouse_editor.choose(number)
        return strips.bands[number - 1]

    def _number_at(self, event: events.MouseEvent, exactly: bool = False) -> int:
        near = {}
        for number, (columns, y) in self._points.items():
            across, down = max(columns.start - event.x, event.x - columns[-1], 0), abs(event.y - y)
            if across <= _GRIP_COLUMNS and down <= _GRIP_ROWS and not (exactly and across + down):
                near[number] = across + 2 * down
        return min(near, key=near.__getitem__, default=0)

    def _shape(self, band: EqBand) -> tuple[Floats, Floats] | None:
        """Returns the Hz and dB of `band` alone on its own channels, even if it is switched off."""
        if not self.view.response:
            return None
        hz = np.union1d(self.view.response.hz, np.clip(band.freq, *self.view.response.hz[[0, -1]]))
        try:
            alone = Chain([band.stage.replace(channels=None, enabled=True)])
            return hz, to_db(alone.response(hz, self.view.rate))
        except Error:
            return None


def _free_place(
    taken: NDArray[np.bool_], plot: Plot, band: EqBand, width: int
) -> tuple[range, int] | None:
    """Finds room for a band's number. Numbers stay a cell apart, or 1 and 2 would read as 12."""
    axis = plot.axis
    x = axis.column(min(max(band.freq, axis.low), axis.high)) - (width - 1) // 2
    x, y = min(max(x, axis.left), axis.left + axis.width - width), plot.row(band.gain or 0)
    for across, down in _ASIDE:
        columns, row = range(x + across, x + across + width), y + down
        inside = plot.holds(columns.start, row) and plot.holds(columns[-1], row)
        if inside and not taken[row, columns.start - 1 : columns.stop + 1].any():
            taken[row, columns.start : columns.stop] = True
            return columns, row
    return None


def _trace_keys(palette: Palette, traces: Traces) -> list[tuple[str, str, int]]:
    names = f"measured {traces.side}".strip(), "target", f"result ±{traces.error_db:.1f}"
    samples = [2 * glyph for glyph in _PLAIN_GLYPHS] if palette.plain else [_LINE] * 3
    return list(zip(samples, names, _trace_inks(palette), strict=True))


def _paint_traces(layer: Canvas, plot: Plot, traces: Traces) -> None:
    """Draws the measurement, target and result. Without colour each has a glyph of its own."""
    levels = traces.measured, traces.target, traces.result
    for db, glyph, ink in zip(levels, _PLAIN_GLYPHS, _trace_inks(layer.palette), strict=True):
        if layer.palette.plain:
            cells = plot.cells(np.interp(plot.axis.centers(), traces.hz, db))
            glyphs = cells * np.uint32(ord(glyph))
        else:
            glyphs = plot.line(traces.hz, db)
        layer.put(plot.axis.left, plot.top, glyphs, ink, BOLD * (db is traces.result))


def _trace_inks(palette: Palette) -> tuple[int, int, int]:
    return palette.faded(palette.text, 0.45), palette.primary, palette.good
