"""A thread for work that the screen must not wait for."""

import collections
import threading
from collections.abc import Callable

_IDLE_SECONDS = 30  # before the thread ends; the next job starts another


class Worker:
    """Runs jobs in order. Its thread is a daemon, so a slow job never holds up quitting.

    `crashed` gets whatever a job raises.
    """

    def __init__(self, crashed: Callable[[Exception], object]) -> None:
        self._crashed = crashed
        self._jobs: collections.deque[Callable[[], object]] = collections.deque()
        self._busy = self._has_thread = False
        self._changed = threading.Condition()

    def submit(self, job: Callable[[], object]) -> None:
        with self._changed:
            self._jobs.append(job)
            self._busy = True
            self._changed.notify_all()
            if not self._has_thread:
                self._has_thread = True
                threading.Thread(target=self._run, daemon=True).start()

    def supersede(self, job: Callable[[], object]) -> None:
        """Submits `job`, and drops any jobs that have not begun."""
        with self._changed:
            self._jobs.clear()
            self.submit(job)

    def wait(self, seconds: float) -> bool:
        """Waits up to `seconds`, and returns whether every job has finished."""
        with self._changed:
            return self._changed.wait_for(lambda: not self._busy, seconds)

    def _run(self) -> None:
        while job := self._next():
            try:
                job()
            except Exception as error:
                self._crashed(error)

    def _next(self) -> Callable[[], object] | None:
        with self._changed:
            self._busy = bool(self._jobs)
            self._changed.notify_all()
            self._has_thread = self._changed.wait_for(lambda: bool(self._jobs), _IDLE_SECONDS)
            return self._jobs.popleft() if self._jobs else None
