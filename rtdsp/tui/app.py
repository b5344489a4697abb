"""The Textual app: its themes, its notifications, its command palette, and its start and exit."""

import contextlib
import functools
import os
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar

from textual.actions import ActionParseResult
from textual.app import ComposeResult, SystemCommand
from textual.await_complete import AwaitComplete
from textual.binding import Binding, BindingType
from textual.command import CommandPalette
from textual.dom import DOMNode
from textual.errors import NoWidget
from textual.events import Event, InputEvent, MouseDown, Resize
from textual.notifications import SeverityLevel
from textual.screen import Screen
from textual.theme import Theme, ThemeProvider
from textual.timer import Timer, TimerCallback

from rtdsp.formats.drafts import list_drafts
from rtdsp.live.events import EventKind
from rtdsp.live.interfaces import AntiFeedbackLike, ReloaderLike, SessionLike
from rtdsp.tui import themes
from rtdsp.tui.keys import ALL_COMMANDS, BAND_COMMANDS
from rtdsp.tui.main_screen import MainScreen
from rtdsp.tui.model import preferences
from rtdsp.tui.model.desk import Desk
from rtdsp.tui.stale_clicks import DoubleClickGuard
from rtdsp.tui.textual_internals import CommandList
from rtdsp.tui.type_ahead import TypeAheadApp
from rtdsp.tui.widgets.label import harmless
from rtdsp.tui.widgets.rows import Rows

_SEVERITIES: dict[EventKind, SeverityLevel] = {
    "notice": "information",
    "restored": "information",
    "lost": "warning",
    "error": "error",
}
_MOST_LINES, _REPEAT_SECONDS = 4, 2
_POLL_SECONDS = 0.15
_BUILT_IN = ("Theme", "Screenshot")


class Equalizer(TypeAheadApp):
    """The app, which exits once any function in `endings` returns true.

    `desk` comes from an earlier app on the same session, so that undo and A/B carry over.
    """

    TITLE = "rtdsp"
    # Ctrl-C quits, so it cannot copy. Textual also raises on selecting a widget that has just gone.
    ALLOW_SELECT = False
    CSS_PATH = "app.tcss"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", show=False, priority=True)]

    def __init__(
        self,
        session: SessionLike,
        reloader: ReloaderLike,
        anti_feedback: AntiFeedbackLike,
        desk: Desk | None = None,
    ) -> None:
        # Otherwise Textual would answer NO_COLOR with shades of grey.
        super().__init__(ansi_color="NO_COLOR" in os.environ or None)
        self.desk = desk or Desk(session, reloader, self._crashed)
        self.desk.crashed = self._crashed
        # This lists every other running rtdsp. The caller reads them from `next_instances` on exit.
        self.find_other_instances: Callable[[], list[str]] = list
        self.next_instances: list[str] = []
        self._anti_feedback = anti_feedback
        self.endings: list[Callable[[], bool]] = []
        self._double_clicks = DoubleClickGuard()
        self._told: dict[str, float] = {}  # recent messages, and when each was shown
        for own in (themes.COLORLESS,) if self.no_color else (themes.DARK, themes.LIGHT):
            self.register_theme(own)
        theme = themes.COLORLESS.name if self.no_color else preferences.recall("theme")
        self.theme = theme if theme in self.available_themes else themes.DARK.name

    def get_default_screen(self) -> MainScreen:
        self._main = MainScreen(self.desk, self._anti_feedback)
        return self._main

    def on_mount(self) -> None:
        self.theme_changed_signal.subscribe(self, self._remember_theme)
        self.set_interval(_POLL_SECONDS, self._poll)
        events = self.desk.session.events
        for notice in self.desk.session.playback.chain.notices:
            events.post("notice", notice)
        for draft in list_drafts()[:1]:
            if draft.name > preferences.recall("offered"):
                preferences.remember("offered", draft.name)
                events.post("notice", "your unsaved edits were kept; press p, and they are first")

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        for command in ALL_COMMANDS if screen is self._main else ():
            run = functools.partial(self._main.run_action, command.action)
            yield SystemCommand(command.title, f"Key: {command.key}", run)
        for command in BAND_COMMANDS if screen is self._main else ():
            run = functools.partial(self._main.run_on_bands, command.action)
            yield SystemCommand(command.title, f"Key in the parametric view: {command.key}", run)
        yield from (c for c in super().get_system_commands(screen) if c.title in _BUILT_IN)

    def action_next_instance(self) -> None:
        self.next_instances = self.find_other_instances()
        if self.next_instances:
            self.exit()
        else:
            self.desk.session.events.post("notice", "no other rtdsp is running")

    def action_command_palette(self) -> None:
        if not isinstance(self.screen, CommandMenu):
            self.push_screen(CommandMenu())

    def search_themes(self) -> None:
        self.push_screen(CommandMenu(providers=[ThemeProvider], placeholder="Search for themes…"))

    async def run_action(
        self,
        action: "str | ActionParseResult",
        default_namespace: DOMNode | None = None,
        namespaces: Mapping[str, DOMNode] | None = None,
    ) -> bool:
        try:
            return await super().run_action(action, default_namespace, namespaces)
        except LookupError:
            # Textual's lists raise if they are paged while they have no room on the screen.
            if "page_up" in str(action) or "page_down" in str(action):
                return True
            raise

    def is_busy(self) -> bool:
        return not self.desk.wait(0)

    def pop_screen(self) -> AwaitComplete:
        """Never pops the last screen, as a double click beside the palette would close it twice."""
        return super().pop_screen() if len(self.screen_stack) > 1 else AwaitComplete()

    async def on_event(self, event: Event) -> None:
        if isinstance(event, InputEvent) and not self.screen_stack:
            return  # The event outlived the app's screens, and Textual would look for one.
        if isinstance(event, InputEvent | Resize) and self.screen_stack:
            self._main.note_activity()
        if isinstance(event, MouseDown) and not event.is_forwarded:
            with contextlib.suppress(NoWidget):
                if self._double_clicks.falls_through(event, self.get_widget_at(*event.offset)[0]):
                    return
        await super().on_event(event)

    def _poll(self) -> None:
        self._show_events()
        if any(over() for over in self.endings):
            self.exit()

    def _show_events(self) -> None:
        """Shows events that came together as one message, and repeats none that is showing."""
        lines: dict[SeverityLevel, list[str]] = {}
        now = time.monotonic()
        self._told = {text: at for text, at in self._told.items() if now - at < _REPEAT_SECONDS}
        for event in self.desk.session.events.take():
            if event.message not in self._told:
                lines.setdefault(_SEVERITIES[event.kind], []).append(event.message)
                self._told[event.message] = now
        for severity, messages in lines.items():
            more = len(messages) - _MOST_LINES
            text = harmless("\n".join(messages[:_MOST_LINES] + [f"and {more} more"] * (more > 0)))
            self.notify(text, severity=severity, timeout=2.5 + len(text) / 20, markup=False)

    def _remember_theme(self, theme: Theme) -> None:
        if not self.no_color and theme.name != (preferences.recall("theme") or themes.DARK.name):
            preferences.remember("theme", theme.name)

    def _crashed(self, error: Exception) -> None:
        self.call_later(self.fail, error)

    def panic(self, *renderables: object) -> None:
        """Textual calls this when it cannot read the keyboard, as after a byte that is no UTF-8."""
        self.fail(OSError("the keyboard could not be read"))


class _Commands(CommandList, Rows, can_focus=False):
    pass


class CommandMenu(CommandPalette):
    """Textual's command palette, made safe to click on and to close at any moment."""

    def compose(self) -> ComposeResult:
        for widget in super().compose():
            yield _Commands() if isinstance(widget, CommandList) else widget

    def set_timer(
        self, delay: float, callback: TimerCallback | None = None, **options: Any
    ) -> Timer:
        """Skips a callback once the palette has closed: its list is gone, and the app would end."""
        return super().set_timer(
            delay, lambda: callback() if callback and self.is_running else None, **options
        )
