import os
from collections.abc import Callable
from pathlib import Path

from textual import on
from textual.app import ComposeResult
from textual.content import Content
from textual.widgets import Input, OptionList

from rtdsp.text import plain
from rtdsp.tui.dialogs.dialog import Dialog
from rtdsp.tui.model.desk import Done
from rtdsp.tui.widgets.finder import Finder

_MOST_LISTED = 500


class OpenFile(Dialog[bool]):
    """Asks for a file, and passes it to `read`. The dialog closes if `read` reports no error."""

    KEYS = "Enter open · Escape cancel"

    def __init__(self, heading: str, read: Callable[[Path, Done], object]) -> None:
        super().__init__()
        self.HEADING, self._read = heading, read
        self._finder = Finder("Type or paste a path, or choose below")
        # This is the folder's real path. The field shows it with its control characters escaped.
        self._entered = ""

    def contents(self) -> ComposeResult:
        yield self._finder
        yield self._note

    def on_mount(self) -> None:
        self._list()

    @on(Input.Changed)
    def _list(self) -> None:
        folder, start = os.path.split(self._typed())
        names = _names_in(folder, start)
        first = os.path.join(folder, names[0]) if names and start else None  # noqa: PTH118
        choices = [(Content(plain(name)), os.path.join(folder, name)) for name in names]  # noqa: PTH118
        self._finder.offer(choices, first)
        self._note.say(f"In {Path(folder).absolute()}")

    @on(Input.Submitted)
    @on(OptionList.OptionSelected)
    def _open(self) -> None:
        path = self._finder.value or self._typed()
        if path.endswith(os.sep):
            self._entered = os.path.normpath(path).rstrip(os.sep) + os.sep
            self._finder.input.value = plain(self._entered)
            self._finder.input.action_end()
        elif path:
            self._read(Path(path).absolute(), lambda why: self.call_later(self.finish, why, True))

    def _typed(self) -> str:
        # A file dropped on a terminal arrives in quotes.
        text, shown = self._finder.input.value.strip().strip("'\""), plain(self._entered)
        if text.startswith(shown):
            text = self._entered + text.removeprefix(shown)
        return os.path.expanduser(text)  # noqa: PTH111


def _names_in(folder: str, start: str) -> list[str]:
    """Lists the names that begin with `start`. An exact match leads, then folders, as `name/`."""
    try:
        with os.scandir(folder or os.curdir) as entries:
            names = [
                entry.name + os.sep * os.path.isdir(entry)  # noqa: PTH112
                for entry in entries
                if entry.name.casefold().startswith(start.casefold())
                and (start or not entry.name.startswith("."))
            ]
    except (OSError, ValueError):
        return []
    names.sort(key=lambda n: (n.rstrip(os.sep) != start, not n.endswith(os.sep), n.casefold()))
    return [os.pardir + os.sep] * (start in ("", os.pardir)) + names[:_MOST_LISTED]
