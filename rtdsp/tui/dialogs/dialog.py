"""The frame that every dialog has."""

from typing import ClassVar, TypeVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen

Answer = TypeVar("Answer")


class Dialog(ModalScreen[Answer | None]):
    """Escape, or a click outside, answers None."""

    HEADING = ""
    KEYS = ""
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "answer", "Cancel")]

    def contents(self) -> ComposeResult:
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        with Vertical(id="frame") as frame:
            frame.border_title, frame.border_subtitle = self.HEADING, self.KEYS
            yield from self.contents()

    def on_click(self, event: events.Click) -> None:
        if event.widget is self:
            self.action_answer()

    def action_answer(self, answer: Answer | None = None) -> None:
        # Slow work may answer after the user has left, or while the palette is on top.
        if self.is_active and self.app.screen is self:
            self.dismiss(answer)
