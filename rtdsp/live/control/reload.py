"""Reloads a preset when its file, or a response file that it names, is saved."""

import itertools
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeAlias

from rtdsp.chain.chain import Chain
from rtdsp.chain.stages.fir import Fir
from rtdsp.errors import Error, UnsupportedError
from rtdsp.live.session import Session

# Polling by name sees every way of saving (in place, by renaming, through a link, over a
# network), where change notifications each miss one.
_POLL_SECONDS, _SETTLING_SECONDS, _ASLEEP_SECONDS = 0.25, 0.1, 2.0
_POLLS_A_RETRY = 4

_Stamp: TypeAlias = tuple[int, ...] | None


@dataclass(frozen=True, eq=False)
class SeriesLoader:
    """Loads presets in series, and tells the `Reloader` of those after the first."""

    load: Callable[[], Chain]
    further: Sequence[Path]

    def __call__(self) -> Chain:
        return self.load()


class Reloader:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._following, self._closing = threading.Condition(), threading.Event()
        self._seen: list[_Stamp] = []
        self._loaded: list[_Stamp] = []
        self._failure = ""
        self.watch(None, Chain)

    def watch(self, path: Path | None, load: Callable[[], Chain]) -> None:
        """From now on, a change to `path` plays `load()`. Call it after saving there, too."""
        with self._following:
            self.load, self.path = load, path
            self._watch_files_of(self._session.playback.chain)
            self._following.notify()
        self._session.on_change()

    def __enter__(self) -> Self:
        threading.Thread(target=self._poll, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        # A reload that holds the lock must not hold up quitting; its thread sees `_closing` next.
        if self._following.acquire(timeout=_SETTLING_SECONDS):
            self._following.notify()
            self._following.release()

    def _poll(self) -> None:
        for turn in itertools.count():
            if self._closing.wait(self._pause()):
                return
            with self._following:
                self._following.wait_for(lambda: self.path or self._closing.is_set())
                before, self._seen = self._seen, self._version()
                # What a failed preset lacks may be a file that is yet to be made.
                retry = self._failure and turn % _POLLS_A_RETRY == 0
                # A file that is missing or still changing is in the middle of being saved.
                settled = self._has_all_presets() and before == self._seen
                if self.path and settled and (retry or self._seen != self._loaded):
                    self._reload(self.path)

    def _has_all_presets(self) -> bool:
        return all(self._seen[: len(self._presets)])

    def _pause(self) -> float:
        if self._seen != self._loaded and self._has_all_presets():
            return _SETTLING_SECONDS
        # While nothing plays, no one is waiting to hear a change.
        asleep = self._session.state == "running" and self._session.tap.counters.asleep
        return _ASLEEP_SECONDS if asleep else _POLL_SECONDS

    def _reload(self, path: Path) -> None:
        stamps = zip(self._presets, self._seen, self._loaded, strict=False)
        path = next((each for each, seen, loaded in stamps if each and seen != loaded), path)
        events, saved, self._loaded = self._session.events, self._seen != self._loaded, self._seen
        try:
            chain = self.load()
            self._session.change(chain=chain)
        except Error as error:
            if isinstance(error, UnsupportedError):
                error = error.advising("take it out of the file")
            if saved or str(error) != self._failure:
                events.post("error", f"{error}\nThe sound is as it was before that save.")
            self._failure = str(error)
            return
        # The presets' own stamps stay as they were read, so that a save meanwhile is not missed.
        as_read = self._loaded[: len(self._presets)]
        self._watch_files_of(chain)
        self._loaded = [*as_read, *self._loaded[len(as_read) :]]
        for notice in (f"reloaded {path.name}", *chain.notices):
            events.post("notice", notice)

    def _watch_files_of(self, chain: Chain) -> None:
        self._failure = ""
        further = self.load.further if isinstance(self.load, SeriesLoader) else ()
        self._presets = [self.path, *further]
        self._responses = [Path(s.file) for s in chain if isinstance(s, Fir) and s.file]
        self._loaded = self._seen = self._version()

    def _version(self) -> list[_Stamp]:
        return [_stamp(path) for path in (*self._presets, *self._responses)]


def _stamp(path: Path | None) -> _Stamp:
    if path is None:
        return None
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
