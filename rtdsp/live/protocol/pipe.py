"""Pickled messages over a pipe, to and from the audio process and the guardian.

Every slider move sends the whole circuit. So a large array crosses only once, and for as long as
each message has it, the next one refers to it by its id. The guardian has no arrays, and does not
load NumPy.
"""

import pickle
import sys
import threading
from collections.abc import Iterator
from typing import IO, Any

_LARGE_BYTES = 1 << 16


class Sender(pickle.Pickler):
    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__(pipe, pickle.HIGHEST_PROTOCOL)
        self._pipe, self._lock = pipe, threading.Lock()
        self._previous: dict[int, Any] = {}
        self._current: dict[int, Any] = {}

    def send(self, message: object) -> None:
        """Any thread may call this. None ends the messages, even if a fork holds the pipe open."""
        with self._lock:
            self._previous, self._current = self._current, {}
            self.dump(message)
            self.clear_memo()
            self._pipe.flush()

    def persistent_id(self, value: Any) -> Any:
        np = sys.modules.get("numpy")
        if not (np and isinstance(value, np.ndarray) and value.nbytes > _LARGE_BYTES):
            return None
        sent = id(value) in self._previous or id(value) in self._current
        self._current[id(value)] = value
        return id(value), None if sent else (value.tobytes(), value.dtype.str, value.shape)


class Receiver:
    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._arrays: dict[int, Any] = {}

    def __iter__(self) -> Iterator[Any]:
        return iter(self.receive, None)

    def receive(self) -> Any:
        """Returns the next message, or None once the other side has gone."""
        previous, self._arrays = self._arrays, {}
        current = self._arrays

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, pid: Any) -> Any:
                key, content = pid
                if content:
                    import numpy as np

                    data, dtype, shape = content
                    previous[key] = np.frombuffer(data, dtype).reshape(shape)
                return current.setdefault(key, previous[key])

        try:
            return Unpickler(self._pipe).load()
        except (EOFError, OSError, pickle.UnpicklingError):
            return None
