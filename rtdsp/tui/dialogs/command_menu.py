"""Textual's command palette, made safe to click on and to close at any moment."""

from typing import Any

from textual.app import ComposeResult
from textual.command import CommandPalette
from textual.timer import Timer, TimerCallback

from rtdsp.tui.textual_internals import CommandList
from rtdsp.tui.widgets.rows import Rows


class _Commands(CommandList, Rows, can_focus=False):
    pass


class CommandMenu(CommandPalette):
    def compose(self) -> ComposeResult:
        for widget in super().compose():
            yield _Commands() if isinstance(widget, CommandList) else widget

    def set_timer(
        self, delay: float, callback: TimerCallback | None = None, **options: Any
    ) -> Timer:
        """A timer that rings as the palette closes would look for its list, and end the app."""
        return super().set_timer(
            delay, lambda: callback() if callback and self.is_running else None, **options
        )
