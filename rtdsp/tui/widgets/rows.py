"""The base of every list.

Textual finds the row under the pointer some time before it handles the click. If the list has
changed meanwhile, it picks another row, or raises if there is none.
"""

from collections.abc import Sequence
from typing import Self

from textual import events
from textual.content import Content
from textual.geometry import Region
from textual.message import Message
from textual.strip import Strip
from textual.widgets import OptionList
from textual.widgets.option_list import Option

from rtdsp.tui.stale_clicks import ClickGuard
from rtdsp.tui.textual_internals import clicked_row

HEADING_ROW = object()  # the subject of a row that the cursor and clicks pass over


class Rows(OptionList):
    """A list in which a click picks the row that the user saw, or nothing."""

    def __init__(self, *, compact: bool = False) -> None:
        super().__init__(compact=compact)
        self.clicks = ClickGuard()
        self._subjects: Sequence[object] = ()
        self._picks: list[Message] = []  # made by clicks, and perhaps not yet handled

    def show(
        self, texts: Sequence[Content], subjects: Sequence[object], cursor: int | None
    ) -> None:
        """Updates the rows. If `subjects` are unchanged, the rows stay in place and take clicks."""
        if subjects != self._subjects:
            self._subjects = subjects
            rows = zip(texts, subjects, strict=True)
            options = [Option(text, disabled=each is HEADING_ROW) for text, each in rows]
            self.clear_options().add_options(options)
        for index, (option, text) in enumerate(zip(self.options, texts, strict=True)):
            if not (isinstance(option.prompt, Content) and text.is_same(option.prompt)):
                self.replace_option_prompt_at_index(index, text)
        if cursor != self.highlighted:
            self._cancel_picks()
            self.highlighted = cursor

    def clear_options(self) -> Self:
        self.clicks.note_change()
        self._cancel_picks()
        return super().clear_options()

    def render_lines(self, crop: Region) -> list[Strip]:
        self.clicks.note_drawing()
        return super().render_lines(crop)

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self.clicks.note_press(event)

    def on_click(self, event: events.Click) -> None:
        event.prevent_default()
        index = clicked_row(event)
        if index is None or index >= self.option_count or self.clicks.is_stale(event):
            return
        if not (option := self.options[index]).disabled:
            self.highlighted = index
            self._picks.append(self.OptionSelected(self, option, index))
            self.post_message(self._picks[-1])

    def _cancel_picks(self) -> None:
        while self._picks:
            self._picks.pop().prevent_default().stop()
