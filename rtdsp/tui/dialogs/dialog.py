"""The frame that every dialog has, and a dialog that asks one question."""

from typing import ClassVar, TypeVar

from textual import events, on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.screen import ModalScreen
from textual.widgets import Button

from rtdsp.errors import Error
from rtdsp.tui.widgets.label import Label

Answer = TypeVar("Answer")


class Dialog(ModalScreen[Answer | None]):
    """A modal dialog. Escape, or a click outside it, answers None."""

    HEADING = ""
    KEYS = ""
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "answer", "Cancel")]

    def __init__(self) -> None:
        super().__init__()
        self._note = Label(id="note")  # `contents` yields this, if the dialog has things to say.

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

    def finish(self, refusal: Error | None, answer: Answer | None = None) -> None:
        """Closes the dialog with `answer`, unless there is a `refusal` to show."""
        if refusal:
            self._note.say(str(refusal), wrong=True)
        else:
            self.action_answer(answer)


class Ask(Dialog[str]):
    """Answers with the text of a button. The first has the focus, so it should be the safe one."""

    KEYS = "←→ choose · Enter answer · Escape cancel"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "app.focus_previous", show=False),
        Binding("right", "app.focus_next", show=False),
    ]

    def __init__(self, question: str, *answers: str) -> None:
        super().__init__()
        self._question, self._answers = question, answers

    def contents(self) -> ComposeResult:
        yield Label(self._question)
        yield Horizontal(*(Button(text, name=text, compact=True) for text in self._answers))

    @on(Button.Pressed)
    def _answer(self, event: Button.Pressed) -> None:
        self.action_answer(event.button.name)
