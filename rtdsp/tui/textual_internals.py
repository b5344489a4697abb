"""Every use of Textual's private names. tests/dependencies/test_textual.py checks each."""

import contextlib
import sys

from textual import events
from textual.app import App
from textual.command import CommandList as CommandList  # Textual does not export it.


class QuietlyFailingApp(App[None]):
    """Ends on an exception and keeps it in `failure`, where Textual would print a traceback."""

    failure: Exception | None = None

    def fail(self, error: Exception) -> None:
        self.failure = self.failure or error
        self.exit()

    def _handle_exception(self, error: Exception) -> None:
        self.fail(error)


def clicked_row(click: events.Click) -> int | None:
    """Returns the index that the clicked row of an `OptionList` had when it was drawn."""
    return click.style.meta.get("option")


def draw_on(terminal: object, stack: contextlib.ExitStack) -> None:
    """Makes Textual write to `terminal`, and not to standard error, until `stack` is closed."""
    stack.callback(setattr, sys, "__stderr__", sys.__stderr__)
    sys.__stderr__ = terminal  # type: ignore[misc, assignment]
