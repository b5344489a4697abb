"""Ends a live command on Ctrl-C, a signal, `rtdsp ctl quit`, a fatal error or --seconds."""

import _thread
import signal
import sys
import threading
import time
from typing import Any, Self

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]
# A signal does not end a wait on Windows, nor anywhere if it comes just as the wait begins.
_LONGEST_WAIT = 0.25 if sys.platform == "win32" else 2.0
_CLEANUP_SECONDS = 3.0


class Shutdown:
    """Raises `KeyboardInterrupt` on a signal, and then ignores signals briefly for the clean-up."""

    def __init__(self) -> None:
        self.failure: Exception | None = None
        self._cleanup_deadline = 0.0
        self._deadline = float("inf")
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Self:
        for number in _SIGNALS:
            # Leave an ignored signal alone, as under nohup. `main` never leaves SIGTERM ignored.
            if signal.getsignal(number) != signal.SIG_IGN:
                self._handlers[number] = signal.signal(number, self._interrupt)
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def request(self) -> None:
        """Interrupts the main thread. Any thread may call this."""
        if sys.platform == "win32":
            _thread.interrupt_main(signal.SIGTERM)
        else:
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)

    def fail(self, error: Exception) -> None:
        """Ends with an error, which is what makes a service manager start rtdsp again."""
        self.failure = error
        self.request()

    def begin_cleanup(self) -> None:
        self._cleanup_deadline = time.monotonic() + _CLEANUP_SECONDS

    def set_time_limit(self, seconds: float | None) -> None:
        self._deadline = time.monotonic() + (seconds or float("inf"))

    def is_due(self) -> bool:
        """Whether time is up or a signal has come. A finalizer can swallow the exception."""
        return bool(self._cleanup_deadline) or time.monotonic() >= self._deadline

    def wait(self, event: threading.Event) -> None:
        """Waits for `event`, but only briefly, so that the caller can check `is_due` again."""
        event.wait(min(self._deadline - time.monotonic(), _LONGEST_WAIT))
        event.clear()

    def _interrupt(self, number: int, frame: object) -> None:
        if time.monotonic() > self._cleanup_deadline:
            self.begin_cleanup()
            raise KeyboardInterrupt
