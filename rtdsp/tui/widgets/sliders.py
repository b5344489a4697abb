"""Handles the keys and the mouse for the sliders."""

import dataclasses
import functools

from textual import events

from rtdsp.chain.chain import Chain
from rtdsp.chain.kinds import Number
from rtdsp.chain.sliders import read_preamp, read_sliders
from rtdsp.chain.stages.equalizers import SLIDER_DB
from rtdsp.text import short_hz
from rtdsp.tui.canvas import Canvas
from rtdsp.tui.model import edits
from rtdsp.tui.model.desk import Desk
from rtdsp.tui.widgets.board import STEP_DB, Board
from rtdsp.tui.widgets.faders import Fader, Layout, paint_faders

_GAIN = Number(-SLIDER_DB, SLIDER_DB, "dB")
_HINT = "←→ band   ↑↓ gain   PgUp PgDn 3 dB   0 reset   or type a value, or drag"


class SliderBoard(Board):
    SMALLEST = (20, 7)

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._chosen = 1  # Slider 0 is the preamp.
        self._dragged: Layout | None = None  # kept during a drag, so that the scale holds still
        self._centers: tuple[float, ...] = ()
        self._gains: tuple[float, ...] = ()

    def on_mount(self) -> None:
        self.show(self._desk.session.playback.chain)

    def show(self, chain: Chain) -> None:
        sliders = read_sliders(chain)
        if sliders.centers != self._centers:
            self._dragged = None
            self._clicks.note_change()
        self._centers, self._gains = sliders.centers, (read_preamp(chain), *sliders.gains)
        self._chosen = min(self._chosen, len(self._centers))
        self.redraw()
        self._clicks.note_drawing()

    @property
    def mark(self) -> tuple[float, str] | None:
        hz = self._centers[self._chosen - 1]
        return (hz, short_hz(hz)) if self._chosen and self.has_focus else None

    @property
    def hint(self) -> str:
        return "Enter sets the gain in dB; Escape leaves it" if self.typing else _HINT

    def paint(self, canvas: Canvas) -> None:
        labels = ("preamp", *map(short_hz, self._centers))
        faders = [
            Fader(label, db, f"{db:+.1f}" if round(db, 1) else "0.0", slider == self._chosen)
            for slider, (label, db) in enumerate(zip(labels, self._gains, strict=True))
        ]
        if self._typed is not None:
            typed = f"{self._typed}_".center(6)
            faders[self._chosen] = dataclasses.replace(faders[self._chosen], reading=typed)
        paint_faders(canvas, self._layout(), faders)

    def action_choose(self, by: int) -> None:
        self._chosen = min(max(self._chosen + by, 0), len(self._centers))
        self._show_typed(None)

    def action_nudge(self, db: float) -> None:
        change = functools.partial(edits.nudge_slider, band=self._band, by=db)
        self._desk.edit(change, gesture=("nudge", self._chosen))
        self.stop_typing()

    def set_typed(self, text: str) -> None:
        self._desk.edit(functools.partial(edits.set_slider, band=self._band, db=_GAIN.read(text)))

    def on_mouse_down(self, event: events.MouseDown) -> None:
        """A press on the track sets the gain. One on the label or the reading only chooses."""
        if layout := self._point_at(event):
            if event.button == 3:
                self._set(0.0)
            elif layout.top <= event.y < layout.top + layout.rows:
                self._dragged, self._dragged_y = layout, event.y
                self.capture_mouse()
                # Taking hold of the cap does not move it.
                if abs(event.y - layout.y(self._gains[self._chosen])) > 0.5:
                    self._drag(layout, event.y)

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._dragged and event.y != self._dragged_y:
            self._drag(self._dragged, event.y)

    def on_mouse_up(self) -> None:
        self._dragged = None
        self.release_mouse()
        self.redraw()

    def turn_wheel(self, event: events.MouseEvent, steps: int) -> None:
        if self._point_at(event):
            self.action_nudge(steps * STEP_DB)

    @property
    def _band(self) -> int | None:
        return self._chosen - 1 if self._chosen else None

    def _layout(self) -> Layout:
        reach = SLIDER_DB if max(map(abs, self._gains)) > SLIDER_DB / 2 else SLIDER_DB / 2
        span = self._dragged.span if self._dragged else reach
        layout = Layout(*self.size, len(self._centers), self._first, span)
        self.scroll_to_show(self._chosen, layout.shown, layout.bands)
        return dataclasses.replace(layout, first=self._first)

    def _point_at(self, event: events.MouseEvent) -> Layout | None:
        if self.size.width < self.SMALLEST[0] or self.size.height < self.SMALLEST[1]:
            return None
        if self._clicks.is_stale(event):
            return None
        event.stop()
        layout = self._layout()
        self.action_choose(layout.slider_at(event.x) - self._chosen)
        return layout

    def _drag(self, layout: Layout, y: int) -> None:
        self._dragged_y = y
        db = round(layout.db_at(y) / STEP_DB) * STEP_DB
        self._set(min(max(db, -SLIDER_DB), SLIDER_DB), ("drag", self._chosen))

    def _set(self, db: float, gesture: object = None) -> None:
        """Sets a gain from the mouse, unless a queued preset has changed the sliders by then."""
        band, centers = self._band, self._centers

        def change(chain: Chain) -> Chain:
            same = read_sliders(chain).centers == centers
            return edits.set_slider(chain, band, db) if same else chain

        self._desk.edit(change, gesture)
