from textual import on
from textual.app import ComposeResult
from textual.content import Content
from textual.widgets import Input, OptionList

from rtdsp.chain.stage import Stage
from rtdsp.chain.stages import COMPATIBILITY_HEADING, STAGE_TYPES
from rtdsp.chain.syntax import parse_stage
from rtdsp.errors import StageError
from rtdsp.tui.dialogs.dialog import Dialog
from rtdsp.tui.widgets.finder import Finder
from rtdsp.tui.widgets.rows import HEADING_ROW


class AddStage(Dialog[Stage]):
    """Asks for a stage. A type from the list gets its example's values, or a stage can be typed."""

    HEADING = "Add a stage"
    KEYS = "Enter add · Escape cancel"

    def contents(self) -> ComposeResult:
        self._finder = Finder("Search, or write it out: peak freq=3k gain=4")
        yield self._finder
        yield self._note

    def on_mount(self) -> None:
        self._list()

    @on(Input.Changed)
    def _list(self) -> None:
        text = self._finder.input.value.strip().lower()
        name = (*text.split(), "")[0]
        found = [
            stage
            for stage in STAGE_TYPES.values()
            if (
                name == stage.type
                if "=" in text
                else text in f"{stage.type} {stage._summary()}".lower()
            )
        ]
        found.sort(key=lambda stage: not stage.type.startswith(name))
        choices = [_row(stage) for stage in found if not stage._for_compatibility]
        if borrowed := [_row(stage) for stage in found if stage._for_compatibility]:
            heading = Content.styled(COMPATIBILITY_HEADING, "underline")
            choices += [(heading, HEADING_ROW), *borrowed]
        self._finder.offer(choices, next(iter(found), None))
        self._preview()

    @on(Finder.Moved)
    def _preview(self) -> None:
        self._note.say(self._written())

    @on(Input.Submitted)
    @on(OptionList.OptionSelected)
    def _add(self) -> None:
        try:
            self.action_answer(parse_stage(self._written()))
        except StageError as error:
            self._note.say(str(error), wrong=True)

    def _written(self) -> str:
        text, stage = self._finder.input.value, self._finder.value
        return text if "=" in text or not stage else f"{stage.type} {stage.example}"


def _row(stage: type[Stage]) -> tuple[Content, object]:
    return Content.assemble((f"{stage.type:12} ", "bold"), stage._summary()), stage
