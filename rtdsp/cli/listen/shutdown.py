"""Being told to stop: by Ctrl-C, a signal, or `rtdsp ctl quit`."""

import _thread
import signal
import sys
import threading
import time
from typing import Any, Self

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]
# A signal does not end a wait on Windows, nor anywhere if it comes just as the wait begins.
_LONGEST_WAIT = 0.25 if sys.platform == "win32" else 2.0
_CLEANING_SECONDS = 3.0


class Shutdown:
    """The first request is a `KeyboardInterrupt`. Later ones give the cleaning up its time."""

    def __init__(self) -> None:
        self.failure: Exception | None = None
        self._cleaning_until = 0.0
        self._deadline = float("inf")
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Self:
        for number in _SIGNALS:
            # As under nohup. SIGTERM is never ignored, since `main` has taken it.
            if signal.getsignal(number) != signal.SIG_IGN:
                self._handlers[number] = signal.signal(number, self._interrupt)
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def ask(self) -> None:
        """From any thread."""
        if sys.platform == "win32":
            _thread.interrupt_main(signal.SIGTERM)
        else:
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)

    def fail(self, error: Exception) -> None:
        """Ends with an error, which is what makes a service manager start rtdsp again."""
        self.failure = error
        self.ask()

    def begin(self) -> None:
        self._cleaning_until = time.monotonic() + _CLEANING_SECONDS

    def after(self, seconds: float | None) -> None:
        self._deadline = time.monotonic() + (seconds or float("inf"))

    def is_due(self) -> bool:
        """Also after a request, whose exception is lost if it strikes in a finalizer."""
        return bool(self._cleaning_until) or time.monotonic() >= self._deadline

    def wait(self, news: threading.Event) -> None:
        """For `news`, and at most until the end is due."""
        news.wait(min(self._deadline - time.monotonic(), _LONGEST_WAIT))
        news.clear()

    def _interrupt(self, number: int, frame: object) -> None:
        if time.monotonic() > self._cleaning_until:
            self.begin()
            raise KeyboardInterrupt
