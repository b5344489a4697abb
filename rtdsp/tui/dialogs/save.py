"""Saves a preset. The user's own is overwritten at once, and any other file only after asking."""

import functools
import os
from pathlib import Path
from typing import Any, ClassVar

from textual import on
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input

from rtdsp.errors import Error
from rtdsp.formats import library
from rtdsp.formats.drafts import unmarked
from rtdsp.text import plain, quoted
from rtdsp.tui.dialogs.dialog import Ask, Dialog
from rtdsp.tui.model.desk import Desk
from rtdsp.tui.model.origin import is_bundled, is_users_own, path_for
from rtdsp.tui.widgets.label import Label

_COPY, _OVERWRITE, _RENAME = "Save a copy", "Overwrite it", "Choose another name"


def save(app: App[Any], desk: Desk) -> None:
    origin = desk.state.setting.origin
    path = origin.path

    def answered(answer: str | None) -> None:
        if answer == _OVERWRITE and path:
            desk.save(path, origin.chain.name, origin.chain.description)
        elif answer == _COPY:
            app.push_screen(SaveAs(desk))

    if path is None or path.suffix != ".toml" or is_bundled(path) or library.is_draft(path):
        answered(_COPY)
    elif origin.has_additions():
        question = f"Overwriting {quoted(path.name)} would also store what --then, -f or -g adds."
        app.push_screen(Ask(question, _COPY, _OVERWRITE), answered)
    elif is_users_own(path):
        answered(_OVERWRITE)
    else:
        question = f"{quoted(path, 300)} is not in your own presets folder."
        app.push_screen(Ask(question, _COPY, _OVERWRITE), answered)


class SaveAs(Dialog[None]):
    HEADING = "Save as"
    KEYS = "Enter save · Escape cancel"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "app.focus_previous", show=False),
        Binding("down", "app.focus_next", show=False),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        origin = desk.state.setting.origin
        name, description = plain(unmarked(origin.title)), plain(origin.chain.description)
        if origin.path and library.is_draft(origin.path):
            description = ""
        # Under its own name, a copy would hide the bundled preset.
        if any(
            e.bundled and e.name == name.lower().replace(" ", "-")
            for e in library.entries().values()
        ):
            name, description = f"My {name.lower()}", ""
        self._title_field = Input(name, compact=True)
        self._description_field = Input(description, "What it is for", compact=True)

    def contents(self) -> ComposeResult:
        yield Label("Name")
        yield self._title_field
        yield Label("Description")
        yield self._description_field
        yield self._note

    @on(Input.Changed)
    def _destination(self) -> Path | None:
        try:
            path = path_for(self._title_field.value.strip())
        except Error as error:
            self.finish(error)
            return None
        self._note.say(str(path))
        return path

    @on(Input.Submitted)
    def _submit(self) -> None:
        if not (path := self._destination()):
            return
        texts = self._title_field.value.strip(), self._description_field.value.strip()

        def answered(answer: str | None) -> None:
            if answer == _OVERWRITE:
                self._desk.save(path, *texts, functools.partial(self.call_later, self.finish))

        if os.path.lexists(path):
            question = f"You have a preset in {quoted(path.name, 100)} already."
            self.app.push_screen(Ask(question, _RENAME, _OVERWRITE), answered)
        else:
            answered(_OVERWRITE)
