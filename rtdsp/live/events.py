"""Things that happen on other threads, kept until someone asks."""

import collections
from dataclasses import dataclass
from typing import Literal, TypeAlias

EventKind: TypeAlias = Literal["notice", "lost", "restored", "error"]


@dataclass(frozen=True)
class Event:
    kind: EventKind
    message: str


class Events:
    def __init__(self) -> None:
        self._waiting: collections.deque[Event] = collections.deque(maxlen=200)

    def post(self, kind: EventKind, message: str) -> None:
        self._waiting.append(Event(kind, message))

    def take(self) -> list[Event]:
        return [self._waiting.popleft() for _ in range(len(self._waiting))]
