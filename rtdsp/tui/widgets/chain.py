"""The chain's stages, beside a form for the chosen one."""

import asyncio
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from textual import events, on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content
from textual.message import Message
from textual.widgets import OptionList

from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import Stage
from rtdsp.errors import Error
from rtdsp.text import plain
from rtdsp.tui.dialogs.add_stage import AddStage
from rtdsp.tui.keys import bind
from rtdsp.tui.model import edits
from rtdsp.tui.model.desk import Desk
from rtdsp.tui.model.fields import outline
from rtdsp.tui.widgets.label import Label
from rtdsp.tui.widgets.panel import Panel
from rtdsp.tui.widgets.rows import Rows
from rtdsp.tui.widgets.stage_form import Field, StageForm


class StageList(Rows):
    BINDINGS: ClassVar[list[BindingType]] = [bind("up", "cursor_up"), bind("down", "cursor_down")]

    unanswered = 0  # the number of pending edits, which may move the rows

    def on_click(self, event: events.Click) -> None:
        if self.unanswered:
            event.prevent_default()


class ChainPanel(Panel):
    BINDINGS: ClassVar[list[BindingType]] = [
        bind("enter,right", "edit"),
        bind("plus,equals_sign,insert", "add"),
        bind("x,delete,minus", "remove"),
        bind("space", "toggle_stage"),
        bind("left_square_bracket,shift+up", "move(-1)"),
        bind("right_square_bracket,shift+down", "move(1)"),
    ]

    @dataclass
    class Chosen(Message):
        stage: Stage | None

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self._list, self._form = StageList(), StageForm(desk)
        self._list.border_title = "Chain"
        self._empty = Label("The chain is empty. Press + to add a stage.", id="empty")
        self._chain = Chain()
        self._showing = asyncio.Lock()

    @property
    def hint(self) -> str:
        if self._form.has_focus_within:
            return "Enter apply   ↑↓ field   PgUp PgDn step the value   Escape back"
        return "+ add   x remove   Space on/off   [ ] move   Enter edit   v plots   Esc back"

    def compose(self) -> ComposeResult:
        yield self._list
        yield self._form
        yield self._empty

    async def enter(self) -> None:
        self.screen.set_focus(self._list)
        await self.show()

    def step_back(self) -> bool:
        inside = isinstance(self.screen.focused, Field)
        if inside:
            self._form.discard()
            self.screen.set_focus(self._list)
        return inside

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return self.screen.focused is self._list

    async def show(self, position: int | None = None) -> None:
        if self._list.unanswered:
            return
        chain = self._desk.session.playback.chain
        position = self._position_in(chain) if position is None else position
        if _reordered(self._chain, chain):
            self._list.clicks.note_change()
        self._chain = chain
        entries = [_entry(number, stage) for number, stage in enumerate(chain, 1)]
        with self._list.prevent(OptionList.OptionHighlighted):
            self._list.show(entries, [stage.type for stage in chain], position)
        self.set_class(not chain, "empty")
        await self._show_chosen()

    @on(OptionList.OptionSelected)
    async def action_edit(self) -> None:
        await self._show_chosen()
        self._form.enter()

    def action_add(self) -> None:
        def add(stage: Stage | None) -> None:
            if stage:
                position = min(self._position + 1, len(self._chain))
                self._edit(lambda chain: edits.insert_stage(chain, position, stage), position)

        self.app.push_screen(AddStage(), add)

    def action_remove(self) -> None:
        self._edit(functools.partial(edits.remove_stage, position=self._position))

    def action_toggle_stage(self) -> None:
        if self._chain:
            self._edit(functools.partial(edits.toggle_stage, position=self._position))

    def action_move(self, by: int) -> None:
        position, to = self._position, self._position + by
        if 0 <= to < len(self._chain):
            # The cursor goes ahead, so that a second key acts on the same stage as the first.
            with self._list.prevent(OptionList.OptionHighlighted):
                self._list.highlighted = to
            self._edit(lambda chain: edits.move_stage(chain, position, to), if_refused=position)

    @property
    def _position(self) -> int:
        return self._list.highlighted or 0

    def _position_in(self, chain: Chain) -> int:
        """Keeps the cursor on its stage when an undo or another program adds or removes stages."""
        position = self._position
        if len(chain) == len(self._chain):
            return position
        chosen = self._chain.stages[position : position + 1]
        places = (place for place, stage in enumerate(chain) if stage in chosen)
        return min(places, key=lambda place: abs(place - position), default=position)

    @on(OptionList.OptionHighlighted)
    async def _show_chosen(self) -> None:
        async with self._showing:
            stage = next(iter(self._chain.stages[self._position :]), None)
            self._form.border_title = stage.type if stage else ""
            self.post_message(self.Chosen(stage))
            await self._form.show(self._position, stage)

    def _edit(
        self,
        change: Callable[[Chain], Chain],
        then: int | None = None,
        if_refused: int | None = None,
    ) -> None:
        """Queues an edit. The cursor then goes to row `then`, or to `if_refused` if it fails."""

        async def answered(refusal: Error | None) -> None:
            self._list.unanswered -= 1
            cursor = if_refused if refusal else then
            await self.show(self._position if cursor is None else cursor)
            if refusal:
                self._desk.session.events.post("error", str(refusal))

        self._list.unanswered += 1
        self._desk.edit(change, done=functools.partial(self.call_later, answered))


def _reordered(old: Chain, new: Chain) -> bool:
    """Whether several rows differ, as after a move or a new preset. Setting a key changes one."""
    return sum(was != now for was, now in zip(old, new, strict=False)) > 1


def _entry(number: int, stage: Stage) -> Content:
    name = (stage.type, "bold") if stage.enabled else (f"{stage.type} (off)", "dim")
    light = "●" if stage.enabled else "○"
    return Content.assemble(f"{number:2} {light} ", name, " ", (plain(outline(stage)[:200]), "dim"))
