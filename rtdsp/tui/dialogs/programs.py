"""A dialog that lists the programs playing under --system, and lets the user exclude them."""

from collections.abc import Callable
from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widgets import OptionList

from rtdsp.errors import Error
from rtdsp.live.devices import Program
from rtdsp.live.supervision.route import ONLY_SYSTEM
from rtdsp.text import plain
from rtdsp.tui.dialogs.dialog import Dialog
from rtdsp.tui.model.desk import Desk
from rtdsp.tui.widgets.rows import Rows

_LOOK_SECONDS = 1.0


class ProgramsDialog(Dialog[None]):
    HEADING = "Programs"
    KEYS = "Enter leave out or take back · Escape close"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("space", "toggle_excluded", show=False)]

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._session, self._worker = desk.session, desk.new_worker()
        self._list = Rows(compact=True)
        self._programs: list[Program] = []

    def contents(self) -> ComposeResult:
        yield self._list
        yield self._note

    def on_mount(self) -> None:
        self._look()
        self.set_interval(_LOOK_SECONDS, self._look)

    @on(OptionList.OptionSelected)
    def action_toggle_excluded(self) -> None:
        if self._list.highlighted is not None:
            program = self._programs[self._list.highlighted]
            self._look(lambda: self._session.set_excluded(program.name, not program.excluded))

    def _look(self, first: Callable[[], object] = lambda: None) -> None:
        def look() -> None:
            try:
                first()
                self.call_later(self._offer, self._session.list_programs())
            except Error as error:
                advice = "; I goes to the next running rtdsp" if str(error) == ONLY_SYSTEM else ""
                self.call_later(self._note.say, f"{error}{advice}", wrong=True)

        self._worker.submit(look)

    def _offer(self, programs: list[Program]) -> None:
        note = "A program that is left out plays straight to the output. It is remembered."
        self._note.say(note if programs else "No program is playing, and none is left out.")
        if programs != self._programs:
            place = self._list.highlighted
            chosen = None if place is None else self._programs[place].name
            self._programs, names = programs, [program.name for program in programs]
            cursor = names.index(chosen) if chosen in names else 0
            self._list.show(list(map(_entry, programs)), names, cursor)


def _entry(program: Program) -> Content:
    setting = ("left out ", "$warning") if program.excluded else ("equalized", "$success")
    state = "" if program.playing else "  not playing"
    return Content.assemble(setting, "  ", plain(program.name[:200]), (state, "dim"))
