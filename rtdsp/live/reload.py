"""Reloads a preset when its file is saved."""

import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Self

from rtdsp.chain.chain import Chain
from rtdsp.errors import Error
from rtdsp.live.session import Session

# Polling by name sees every way of saving (in place, by renaming, through a link, over a
# network), where change notifications each miss one.
_POLL_SECONDS = 0.1


class Reloader:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._lock, self._closing = threading.Lock(), threading.Event()
        self.follow(None, Chain)

    def follow(self, path: Path | None, load: Callable[[], Chain]) -> None:
        """From now on, a change to `path` plays `load()`. Call it after saving there, too."""
        with self._lock:
            self.path, self._load = path, load
            self._loaded = self._seen = self._version()

    def __enter__(self) -> Self:
        threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()

    def _watch(self) -> None:
        while not self._closing.wait(_POLL_SECONDS):
            with self._lock:
                before, self._seen = self._seen, self._version()
                # A file that is missing or still changing is in the middle of being saved.
                if self.path and self._seen and before == self._seen != self._loaded:
                    self._loaded = self._seen
                    self._reload(self.path)

    def _reload(self, path: Path) -> None:
        events = self._session.events
        try:
            chain = self._load()
            self._session.change(chain=chain)
        except Error as error:
            events.post("error", f"{error}\nThe sound is as it was before that save.")
            return
        for notice in (f"reloaded {path.name}", *chain.notices):
            events.post("notice", notice)

    def _version(self) -> tuple[int, ...] | None:
        try:
            status = os.stat(self.path or "")  # noqa: PTH116
        except OSError:
            return None
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
