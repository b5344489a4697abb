"""A line to type in, over a list that the arrow keys move through."""

from collections.abc import Sequence
from typing import Any, ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.content import Content
from textual.message import Message
from textual.widgets import Input, OptionList

from rtdsp.tui.widgets.rows import Rows


class Finder(Vertical):
    """A search field over a list. Its owner answers `Input.Changed` by calling `offer`.

    `Input.Submitted`, or a click's `OptionList.OptionSelected`, means that `value` was picked.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move('cursor_up')", show=False),
        Binding("down", "move('cursor_down')", show=False),
        Binding("pageup", "move('page_up')", show=False),
        Binding("pagedown", "move('page_down')", show=False),
    ]

    # It carries no value: by the time it arrives, an earlier key may have changed the list.
    class Moved(Message):
        pass

    def __init__(self, placeholder: str) -> None:
        super().__init__()
        self.input = Input(placeholder=placeholder, compact=True, select_on_focus=False)
        self._list = Rows(compact=True)
        self._list.can_focus = False
        self._values: list[Any] = []
        self.arriving = False  # If set, the next ↓ posts `Moved` and leaves the cursor in place.

    def compose(self) -> ComposeResult:
        yield self.input
        yield self._list

    @property
    def value(self) -> Any:
        """The value that the cursor is on, or None."""
        return None if self._list.highlighted is None else self._values[self._list.highlighted]

    def offer(self, choices: Sequence[tuple[Content, Any]], cursor: Any = None) -> None:
        """Lists `choices`, and puts the cursor on the value `cursor` without posting `Moved`."""
        self._values = [value for _, value in choices]
        index = self._values.index(cursor) if cursor in self._values else None
        with self._list.prevent(OptionList.OptionHighlighted):
            self._list.show([text for text, _ in choices], self._values, index)

    async def action_move(self, action: str) -> None:
        arriving, self.arriving = self.arriving, False
        if arriving and action == "cursor_down":
            self.post_message(self.Moved())
        else:
            await self._list.run_action(action)

    @on(OptionList.OptionHighlighted)
    def _moved(self, event: Message) -> None:
        event.stop()
        self.post_message(self.Moved())
