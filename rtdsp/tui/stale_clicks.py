"""Detects a click that was aimed at something which has since moved or gone.

Such a click is dropped, because it would act on whatever has taken that place.
"""

import math

from textual import events
from textual.app import App
from textual.widget import Widget

# Nobody sees a change and clicks on it sooner than this.
_REACTION_SECONDS = 0.2
_DOUBLE_CLICK_SECONDS = App.CLICK_CHAIN_TIME_THRESHOLD


class ClickGuard:
    """Guards a widget whose click targets can move. Its first drawing does not count as a move."""

    def __init__(self) -> None:
        self._drawn_at = -math.inf  # infinity while a change waits to be drawn
        self._was_drawn = False
        self._pressed_at = math.inf

    def note_change(self) -> None:
        if self._was_drawn:
            self._drawn_at = math.inf

    def note_drawing(self) -> None:
        self._was_drawn = True
        if self._drawn_at == math.inf:
            self._drawn_at = events.Event().time  # on the clock that stamps the clicks

    def note_press(self, press: events.MouseDown) -> None:
        self._pressed_at = press.time

    def is_stale(self, event: events.MouseEvent) -> bool:
        """Whether the targets moved too recently. A click counts from when its button went down."""
        aimed_at, delay = event.time, _REACTION_SECONDS
        if isinstance(event, events.Click):
            aimed_at = min(aimed_at, self._pressed_at)
            delay = _DOUBLE_CLICK_SECONDS if event.chain > 1 else delay
        return aimed_at < self._drawn_at + delay


class DoubleClickGuard:
    """When a click closes a dialog, the rest of a double click must not move a slider under it."""

    def __init__(self) -> None:
        self._last: events.MouseDown | None = None
        self._target: Widget | None = None

    def falls_through(self, press: events.MouseDown, target: Widget) -> bool:
        """Whether a second click has hit another widget than the first. Call it for every press."""
        last, self._last = self._last, press
        if last and last.offset == press.offset and press.time - last.time <= _DOUBLE_CLICK_SECONDS:
            return target is not self._target
        self._target = target
        return False
