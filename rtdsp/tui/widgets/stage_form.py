"""A form for one stage, made from the keys that the stage declares."""

import functools
import itertools
from dataclasses import dataclass
from typing import Any, ClassVar

from textual import events, on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.suggester import SuggestFromList
from textual.widgets import Input

from rtdsp.chain.kinds import Choice, ListOf, Number
from rtdsp.chain.stage import Key, Stage
from rtdsp.errors import Error, StageError
from rtdsp.text import plain
from rtdsp.tui.keys import bind
from rtdsp.tui.model import edits
from rtdsp.tui.model.desk import Desk
from rtdsp.tui.model.fields import spelled, stepped
from rtdsp.tui.widgets.label import Label


class Field(Input):
    key: Key
    stored = ""  # the text of the value that the stage has

    def fill(self, value: Any) -> None:
        text, self.placeholder = spelled(self.key, value)
        self.value = self.stored = plain(text)


class FieldRow(Horizontal):
    def __init__(self) -> None:
        self.field = Field(compact=True)
        self._labels = [Label(classes=role) for role in ("key", "unit", "about")]
        super().__init__(self._labels[0], self.field, *self._labels[1:])

    def assign(self, key: Key | None) -> None:
        self.display = key is not None
        if key:
            kind, self.field.key = key.kind, key
            self.field.suggester = (
                SuggestFromList(kind.options) if isinstance(kind, Choice) else None
            )
            item = kind.item if isinstance(kind, ListOf) else kind
            unit = item.unit if isinstance(item, Number) else ""
            for label, text in zip(self._labels, (key.name, unit, key.help), strict=True):
                label.say(text)


@dataclass(frozen=True)
class _Shown:
    position: int
    stage: Stage


class StageForm(Vertical):
    """A form that applies its changed fields together, as some keys make sense only in pairs."""

    BINDINGS: ClassVar[list[BindingType]] = [
        bind("up", "move(-1)"),
        bind("down", "move(1)"),
        bind("pageup", "step(1)"),
        bind("pagedown", "step(-1)"),
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._rows, self._note = VerticalScroll(can_focus=False), Label(id="note")
        self._fields: list[Field] = []
        self._shown: _Shown | None = None

    def compose(self) -> ComposeResult:
        yield self._rows
        yield self._note

    async def show(self, position: int, stage: Stage | None) -> None:
        was, self._shown = self._shown, _Shown(position, stage) if stage else None
        if stage is None or was is None or type(stage) is not type(was.stage):
            await self._build(stage)
        elif was == self._shown:
            return
        same_stage = was is not None and (was.position, type(was.stage)) == (position, type(stage))
        for field in self._fields:
            # What is being typed stays, whoever changes the stage meanwhile.
            if not (same_stage and field.has_focus and field.value != field.stored):
                field.fill(getattr(stage, field.key.name))
        self._explain()

    def enter(self) -> None:
        if self._fields:
            self.screen.set_focus(self._fields[0])

    def discard(self) -> None:
        for field in self._fields:
            field.value = field.stored
        self._explain()

    def _complain(self, refusal: Error | None) -> None:
        if refusal:
            self._note.say(str(refusal), wrong=True)

    def action_move(self, by: int) -> None:
        if field := self._focused():
            position = (self._fields.index(field) + by) % len(self._fields)
            self.screen.set_focus(self._fields[position])

    def action_step(self, direction: int) -> None:
        if field := self._focused():
            try:
                field.value = stepped(field.key, field.value, direction)
            except StageError as error:
                self._complain(error)
            else:
                self._apply(by_key=field)

    @on(Input.Submitted)
    @on(Input.Blurred)
    def _entered(self) -> None:
        self._apply()

    @on(events.DescendantFocus)
    def _focus_moved(self) -> None:
        if not self._note.has_class("wrong"):
            self._explain()

    async def _build(self, stage: Stage | None) -> None:
        """Lays out the stage's keys. Rows are reused, since making them is noticeably slow."""
        keys = [key for key in stage.keys() if key.name != "enabled"] if stage else []  # noqa: SIM118
        spare = list(self._rows.query(FieldRow))
        new = [FieldRow() for _ in keys[len(spare) :]]
        for row, key in itertools.zip_longest(spare + new, keys):
            row.assign(key)
        self._fields = [row.field for row in (spare + new)[: len(keys)]]
        await self._rows.mount_all(new)

    def _focused(self) -> Field | None:
        focused = self.screen.focused if self.is_attached else None
        return next((field for field in self._fields if field is focused), None)

    def _explain(self) -> None:
        for field in self._fields:
            field.remove_class("wrong")
        if focused := self._focused():
            key = focused.key
            self._note.say(f"{key.help[0].upper()}{key.help[1:]}: {key.kind.describe()}.")
        else:
            self._note.say(self._shown.stage._summary() if self._shown else "")

    def _apply(self, by_key: Field | None = None) -> None:
        # A step back to the stored value is sent too, since the previous step may still be queued.
        typed = {f: f.value for f in self._fields if f.value != f.stored or f is by_key}
        if not (typed and self._shown):
            self._explain()
            return
        values: dict[str, object] = {f.key.name: text.strip() or None for f, text in typed.items()}
        position, kind = self._shown.position, self._shown.stage.type
        self._desk.edit(
            lambda chain: edits.set_keys(chain, position, kind, values),
            (position, by_key.key.name) if by_key else None,
            functools.partial(self.call_later, self._answered, typed),
        )

    def _answered(self, typed: dict[Field, str], refusal: Error | None) -> None:
        self._explain()
        self._complain(refusal)
        for field in (field for field, text in typed.items() if field.value == text):
            if refusal:
                field.add_class("wrong")
            else:
                field.stored = field.value
