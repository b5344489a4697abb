"""Makes keys that arrive together, as on a busy machine or a slow link, act in their order.

In Textual a letter reaches a text field at once, while Enter or Backspace first passes through
the queue of every widget above it, and a new dialog drops keys until it has a focus. So where
text is typed, each key waits until the one before it has had its whole effect.
"""

import asyncio
import collections
import contextlib

from textual import events
from textual.app import App
from textual.dom import DOMNode
from textual.widgets import Input

from rtdsp.tui.textual_internals import QuietlyFailingApp

# A key can set off a series of messages, and each needs one pass from the focus up to the app.
_PASSES = 5
_LONGEST_HOLD_SECONDS, _POLL_SECONDS = 2.0, 0.005


class TypeAheadApp(QuietlyFailingApp):
    _held: collections.deque[events.Event] | None = None

    def is_busy(self) -> bool:
        """Whether another thread is still at work on what a key has asked for."""
        return False

    async def on_event(self, event: events.Event) -> None:
        if not isinstance(event, events.Key | events.Paste) or event.is_forwarded:
            await super().on_event(event)
        elif self._held is None:
            await self._deliver(event, collections.deque())
        else:
            self._held.append(event)

    async def _deliver(self, event: events.Event, held: collections.deque[events.Event]) -> None:
        await super().on_event(event)
        if held or len(self.screen_stack) > 1 or isinstance(self.focused, Input):
            self._held = held
            confirmed = isinstance(event, events.Key) and event.key == "enter"
            self._settling = asyncio.create_task(self._settle(confirmed))
        else:
            self._held = None

    async def _settle(self, confirmed: bool) -> None:
        try:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LONGEST_HOLD_SECONDS):
                    await self._pass_messages()
                    if confirmed:
                        # A dialog closes only once its choice has been applied.
                        while self.is_busy():
                            await asyncio.sleep(_POLL_SECONDS)
                        await self._pass_messages()
        finally:
            self.call_later(self._release)

    async def _pass_messages(self) -> None:
        for _ in range(_PASSES):
            for screen in self.screen_stack[-1:]:
                for node in (screen.focused or screen).ancestors_with_self:
                    await _drained(node)

    async def _release(self) -> None:
        if self._held:
            await self._deliver(self._held.popleft(), self._held)
        else:
            self._held = None


async def _drained(node: DOMNode) -> None:
    """Waits until `node` has handled the messages in its queue, or is gone."""
    reached = asyncio.get_running_loop().create_future()
    if node.is_running and node.call_later(reached.set_result, None):
        ends = [] if isinstance(node, App) else [node.task]
        await asyncio.wait([reached, *ends], return_when=asyncio.FIRST_COMPLETED)
