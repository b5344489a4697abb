"""What the sliders and the band strips share: the keys that choose and set a gain."""

from typing import ClassVar

from textual.binding import BindingType
from textual.content import Content

from rtdsp.errors import StageError
from rtdsp.tui.keys import bind
from rtdsp.tui.stale_clicks import ClickGuard
from rtdsp.tui.widgets.painted import Painted

STEP_DB = 0.5
_LONGEST_TYPED = 6


class Board(Painted, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("left", "choose(-1)"),
        bind("right", "choose(1)"),
        bind("home", "choose(-9999)"),
        bind("end", "choose(9999)"),
        bind("up", f"nudge({STEP_DB})"),
        bind("down", f"nudge(-{STEP_DB})"),
        bind("shift+up", "nudge(0.1)"),
        bind("shift+down", "nudge(-0.1)"),
        bind("pageup", "nudge(3)"),
        bind("pagedown", "nudge(-3)"),
        bind("enter", "enter"),
        bind("backspace", "erase"),
        bind("comma", "type('.')"),
        *(bind(character, f"type('{character}')") for character in "+-.0123456789"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._typed: str | None = None
        self.complaint = ""
        self._first = 1  # This is the leftmost band in view.
        self._clicks = ClickGuard()

    @property
    def hint(self) -> str | Content:
        raise NotImplementedError

    @property
    def mark(self) -> tuple[float, str] | None:
        """The chosen frequency and its label, for the graph."""
        raise NotImplementedError

    def action_choose(self, by: int) -> None:
        raise NotImplementedError

    def action_nudge(self, db: float) -> None:
        raise NotImplementedError

    def set_typed(self, text: str) -> None:
        """Applies a typed value, or raises `StageError` if it is invalid."""
        raise NotImplementedError

    @property
    def typing(self) -> bool:
        return self._typed is not None

    def action_type(self, character: str) -> None:
        if character == "0" and not self.typing:
            self.set_typed("0")
        else:
            self._show_typed(((self._typed or "") + character)[:_LONGEST_TYPED])

    def action_erase(self) -> None:
        self._show_typed(self._typed and self._typed[:-1])

    def action_enter(self) -> None:
        try:
            if self._typed:
                self.set_typed(self._typed)
        except StageError as error:
            self._show_typed("", str(error))
        else:
            self._show_typed(None if self.typing else "")

    def scroll_to_show(self, chosen: int, shown: int, bands: int) -> None:
        first = min(max(self._first, chosen - shown + 1), chosen) if chosen else self._first
        self._first = min(first, bands - shown + 1)

    def stop_typing(self) -> None:
        if self.typing:
            self._show_typed(None)

    def on_blur(self) -> None:
        self.stop_typing()

    def _show_typed(self, typed: str | None, complaint: str = "") -> None:
        self._typed, self.complaint = typed, complaint
        self.redraw()
