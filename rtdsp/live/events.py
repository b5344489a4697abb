"""A session's notices and errors, which any thread may post and which wait to be read."""

import collections
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

EventKind: TypeAlias = Literal["notice", "lost", "restored", "error"]

_MOST_KEPT = 200


@dataclass(frozen=True)
class Event:
    kind: EventKind
    message: str


class Events:
    """The latest events. The session's owner reads them with `take`, and others with `since`."""

    def __init__(self) -> None:
        self.listeners: list[Callable[[Event], object]] = []  # called on the poster's thread
        self._kept: collections.deque[Event] = collections.deque(maxlen=_MOST_KEPT)
        self._posted = self._taken = 0
        self._lock = threading.RLock()

    def post(self, kind: EventKind, message: str) -> None:
        event = Event(kind, message)
        with self._lock:
            self._kept.append(event)
            self._posted += 1
        for listener in tuple(self.listeners):
            listener(event)

    def take(self) -> list[Event]:
        with self._lock:
            events, self._taken = self.since(self._taken)
        return events

    def since(self, count: int) -> tuple[list[Event], int]:
        """Returns the events after the first `count`, and the count to pass next time."""
        with self._lock:
            forgotten = self._posted - len(self._kept)
            return list(self._kept)[max(count - forgotten, 0) :], self._posted
