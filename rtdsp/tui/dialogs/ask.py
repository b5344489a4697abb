from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Button

from rtdsp.tui.dialogs.dialog import Dialog
from rtdsp.tui.widgets.label import Label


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
