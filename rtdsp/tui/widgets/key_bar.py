"""The last line: the main keys, which can be clicked too.

Textual's footer builds itself anew whenever the focus moves, which makes a form sluggish.
"""

import functools

from textual import events
from textual.content import Content
from textual.style import Style

from rtdsp.tui.keys import ALL_COMMANDS
from rtdsp.tui.stale_clicks import ClickGuard
from rtdsp.tui.widgets.label import Label

_USUAL = [
    (command.key, command.footer, command.action) for command in ALL_COMMANDS if command.footer
]
_WHILE_TYPING = [("Esc", "Back", "back"), ("F1", "Help", "help"), ("^c", "Quit", "app.quit")]
_PALETTE = "^p", "More", "app.command_palette"


class KeyBar(Label):
    def __init__(self) -> None:
        super().__init__()
        self._clicks, self._typing = ClickGuard(), False

    def on_mount(self) -> None:
        self.auto_links = False

    def show(self, typing: bool) -> None:
        """Letters go to a text field that has the focus."""
        if typing != self._typing:
            self._typing = typing
            self._clicks.note_change()
        self.say(_line(typing))
        self._clicks.note_drawing()

    def on_click(self, event: events.Click) -> None:
        if self._clicks.is_stale(event):
            event.prevent_default().stop()


@functools.cache
def _line(typing: bool) -> Content:
    return Content("  ").join(
        Content.assemble((key, "bold $accent"), f" {title}").stylize(
            Style.from_meta({"@click": action if "." in action else f"screen.{action}"})
        )
        for key, title, action in (*(_WHILE_TYPING if typing else _USUAL), _PALETTE)
    )
