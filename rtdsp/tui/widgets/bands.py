"""Handles the keys and the mouse for the parametric view's band strips."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, ClassVar

from textual import events
from textual.app import App
from textual.binding import BindingType
from textual.content import Content

from rtdsp.chain.bands import read_bands
from rtdsp.chain.chain import Chain
from rtdsp.chain.sliders import read_preamp
from rtdsp.errors import Error
from rtdsp.live.control.commands import FILTER_KEYS
from rtdsp.tui.canvas import Canvas
from rtdsp.tui.dialogs.dialog import Ask
from rtdsp.tui.dialogs.open_file import OpenFile
from rtdsp.tui.keys import BAND_COMMANDS, BAND_HINT, bind
from rtdsp.tui.model.band_editor import BandEditor
from rtdsp.tui.model.fitter import Fitter
from rtdsp.tui.model.notes import hz_and_note
from rtdsp.tui.widgets.board import STEP_DB, Board
from rtdsp.tui.widgets.strips import ROWS, StripLayout, Strips

_TYPED = {"gain": "the gain in dB", "freq": "the frequency in Hz", "q": "the Q"}
# Each answer has a target (or None, to ask for its file), and whether a room was measured.
_TARGETS = {
    "Flat": ("flat", False),
    "Target file": (None, False),
    "Room": ("room", True),
    "Room, target file": (None, True),
}
_QUESTION = (
    "What should it become?\n"
    "Headphones need a target file that was made for the same kind of rig.\n"
    "In a room, nulls and the speaker's roll-off are left alone."
)


class Bands(Board):
    SMALLEST = (20, 6)
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("left_square_bracket,shift+left", "tune(-1)"),
        bind("right_square_bracket,shift+right", "tune(1)"),
        bind("left_curly_bracket", "tune(-0.125)"),
        bind("right_curly_bracket", "tune(0.125)"),
        bind("less_than_sign", "narrow(-1)"),
        bind("greater_than_sign", "narrow(1)"),
        bind("tab", "next_value"),
        *(bind(command.keys, command.action) for command in BAND_COMMANDS),
    ]

    def __init__(self, editor: BandEditor, fitter: Fitter) -> None:
        super().__init__()
        self._editor, self._desk, self._fitter = editor, editor.desk, fitter
        self.strips = Strips((), 0.0, 0, 1.0)
        self._shown: tuple[Chain, int, float] | None = None
        self._key = "gain"  # This is the value that typing sets.

    def show(self, chain: Chain) -> None:
        """Shows the bands of `chain`, and redraws only if something has changed."""
        chosen, rate = self._desk.state.band, self._desk.session.tap.rate
        if (chain, chosen, rate) != self._shown:
            self._shown, bands = (chain, chosen, rate), tuple(read_bands(chain))
            if len(bands) != len(self.strips.bands):
                self._clicks.note_change()
            self.strips = Strips(bands, read_preamp(chain), min(chosen, len(bands)), rate)
            self.redraw()
            self._clicks.note_drawing()

    @property
    def hint(self) -> str | Content:
        if self.typing:
            return f"Enter sets {_TYPED[self._key]}; Tab goes to the next value; Escape leaves it"
        return _hint()

    @property
    def mark(self) -> tuple[float, str] | None:
        band = self.strips.chosen_band
        return (band.freq, hz_and_note(band.freq)) if band else None

    def paint(self, canvas: Canvas) -> None:
        typed = {} if self._typed is None else {self._key: self._typed}
        self.strips.paint(canvas, self._layout(), typed)

    def set_typed(self, text: str) -> None:
        value = FILTER_KEYS[self._key].read(text)
        if self._key == "gain":
            self._editor.set_gain(value)
        else:
            self._editor.set(self._key, value)

    def action_choose(self, by: int) -> None:
        self.stop_typing()
        self._editor.choose_by(by)

    def action_nudge(self, db: float) -> None:
        self.stop_typing()
        self._editor.nudge_gain(db)

    def action_tune(self, semitones: float) -> None:
        self._editor.nudge_freq(semitones)

    def action_narrow(self, steps: int) -> None:
        self._editor.nudge_q(steps)

    def action_next_value(self) -> None:
        keys = list(_TYPED)
        self._key = keys[(keys.index(self._key) + 1) % len(keys)]
        self._show_typed(self._typed or "")

    def action_retype(self, by: int) -> None:
        self._editor.next_type(by)

    def action_add(self) -> None:
        self._editor.add()

    def action_remove(self) -> None:
        self._editor.remove()

    def action_switch(self, key: str) -> None:
        self._editor.set(key, None)

    def action_channels(self) -> None:
        self._editor.next_channels()

    def action_solo(self) -> None:
        self._desk.toggle_solo()

    def action_cut_resonance(self) -> None:
        if self.typing:
            self.action_type("k")  # as in 2.5k
        else:
            self._editor.cut_resonance()

    def action_measurement(self) -> None:
        if self._fitter.overlay:
            self._fitter.overlay = None
        else:
            ask_for_overlay(self.app, self._fitter)

    def action_fit(self) -> None:
        if self._fitter.overlay:
            self._fitter.fit()
        else:
            ask_for_overlay(self.app, self._fitter, then=self._fitter.fit)

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self._clicks.note_press(event)
        if (editor := self._point_at(event)) and event.button == 3:
            editor.set_gain(0)

    def on_click(self, event: events.Click) -> None:
        if event.chain == 2 and (key := _key_at(event.y)) in _TYPED and self._point_at(event):
            self._key = key
            self._show_typed("")

    def turn_wheel(self, event: events.MouseEvent, steps: int) -> None:
        """Changes the value under the pointer, by the step that its key would."""
        if editor := self._point_at(event):
            nudges = {"freq": editor.nudge_freq, "q": editor.nudge_q}
            nudges.get(_key_at(event.y), lambda n: editor.nudge_gain(n * STEP_DB))(steps)

    def _point_at(self, event: events.MouseEvent) -> BandEditor | None:
        """Chooses the strip under the pointer, and returns the editor for it."""
        fits = self.size.width >= self.SMALLEST[0] and event.y > 0
        strip = self._layout().strip_at(event.x) if fits else None
        if strip is None or self._clicks.is_stale(event):
            return None
        event.stop()
        self.stop_typing()
        editor = self._editor.among(self.strips.bands)
        editor.choose(strip)
        return editor

    def _layout(self) -> StripLayout:
        layout = StripLayout(self.size.width, len(self.strips.bands), self._first)
        self.scroll_to_show(self.strips.chosen, layout.shown, layout.bands)
        return dataclasses.replace(layout, first=self._first)

    def _show_typed(self, typed: str | None, complaint: str = "") -> None:
        if typed is None:
            self._key = "gain"
        super()._show_typed(typed, complaint)


def _key_at(y: int) -> str:
    return next((key for key, row in ROWS.items() if row == y), "")


@functools.cache
def _hint() -> Content:
    return Content("\n").join(
        Content("  ").join(
            Content.assemble((key, "bold $foreground"), " ", text) for key, text in line.items()
        )
        for line in BAND_HINT
    )


def ask_for_overlay(
    app: App[Any], fitter: Fitter, then: Callable[[], object] = lambda: None
) -> None:
    """Asks for a measurement and for its target, and calls `then` once both have been read."""

    def measured(opened: bool | None) -> None:
        if opened:
            app.push_screen(Ask(_QUESTION, *_TARGETS), chosen)

    def chosen(answer: str | None) -> None:
        if answer:
            target, room = _TARGETS[answer]
            aim = functools.partial(fitter.choose_target, room=room)
            if target:
                aim(target, functools.partial(app.call_later, aimed))
            else:
                app.push_screen(
                    OpenFile("Open its target", aim), lambda ok: aimed(None) if ok else None
                )

    def aimed(refusal: Error | None) -> None:
        if refusal:
            fitter.events.post("error", str(refusal))
        else:
            then()

    app.push_screen(OpenFile("Open a measurement", fitter.choose_measurement), measured)
