"""Reloads a preset when its file, or a response file that it names, is saved."""

import contextlib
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
_POLLS_PER_RETRY = 4

_Stamp: TypeAlias = tuple[int, ...] | None


@dataclass(frozen=True, eq=False)
class SeriesLoader:
    """A loader of presets in series. The `Reloader` also watches its `further` files."""

    load: Callable[[], Chain]
    further: Sequence[Path]

    def __call__(self) -> Chain:
        return self.load()


class Reloader:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._watching, self._closing = threading.Condition(), threading.Event()
        self._seen: list[_Stamp] = []  # at the latest poll: the presets, then the response files
        self._loaded: list[_Stamp] = []  # the same, as they were when the chain was loaded
        self._failure = ""
        self.watch(None, Chain)

    def watch(self, path: Path | None, load: Callable[[], Chain]) -> None:
        """From now on, a change to `path` plays `load()`. Call it after saving there, too."""
        with self._watching:
            self.load, self.path = load, path
            self._watch_files_of(self._session.playback.chain)
            self._watching.notify()
        self._session.on_change()

    def __enter__(self) -> Self:
        threading.Thread(target=self._poll, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        # A reload that holds the lock must not hold up quitting; its thread sees `_closing` next.
        if self._watching.acquire(timeout=_SETTLING_SECONDS):
            self._watching.notify()
            self._watching.release()

    def _poll(self) -> None:
        for count in itertools.count():
            if self._closing.wait(self._poll_interval()):
                return
            with self._watching:
                self._watching.wait_for(lambda: self.path or self._closing.is_set())
                before, self._seen = self._seen, self._stamps()
                # Retry a failed preset now and then, since it may name a file that is yet to come.
                retry = self._failure and count % _POLLS_PER_RETRY == 0
                # A file that is missing or still changing is in the middle of being saved.
                settled = self._has_all_presets() and before == self._seen
                if self.path and settled and (retry or self._seen != self._loaded):
                    self._reload(self.path)

    def _has_all_presets(self) -> bool:
        return all(self._seen[: len(self._presets)])

    def _poll_interval(self) -> float:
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
        self._loaded = self._seen = self._stamps()

    def _stamps(self) -> list[_Stamp]:
        return [_stamp(path) for path in (*self._presets, *self._responses)]


def _stamp(path: Path | None) -> _Stamp:
    with contextlib.suppress(OSError):
        if status := path and path.stat():
            return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return None
