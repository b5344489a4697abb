"""Writes unsaved edits as presets while they are made, so that not even a crash loses them."""

import threading
from pathlib import Path

from rtdsp.chain.chain import Chain
from rtdsp.errors import Error
from rtdsp.formats.drafts import remove_old_drafts, write_draft
from rtdsp.live.events import Events
from rtdsp.tui.model.origin import Origin
from rtdsp.tui.model.state import Setting, State
from rtdsp.tui.model.worker import Worker

_PAUSE_SECONDS = 0.5  # gathers a burst of edits into one write


class Drafts:
    """Keeps a file for each preset that has unsaved edits, on each side of A/B."""

    def __init__(self, events: Events, worker: Worker) -> None:
        self._events, self._worker = events, worker
        self._latest: dict[Origin, Setting] = {}
        self._written: dict[Origin, tuple[Path, Chain]] = {}
        self._closing = threading.Event()
        self._complained = False

    @property
    def paths(self) -> list[Path]:
        return [path for path, _ in list(self._written.values())]

    def note(self, state: State) -> None:
        # The side that is heard is written last, and so offered first.
        for history in filter(None, (state.other, state.history)):
            self._latest[history.now.origin] = history.now
        self._worker.supersede(self._write_soon)

    def close(self, seconds: float) -> None:
        self._closing.set()
        self._worker.wait(seconds)
        self._closing.clear()  # The UI may come back to this desk.

    def _write_soon(self) -> None:
        self._closing.wait(_PAUSE_SECONDS)
        try:
            self._write()
        except (Error, OSError) as error:
            if not self._complained:
                self._events.post("error", f"unsaved edits cannot be kept: {error}")
            self._complained = True

    def _write(self) -> None:
        wanted: dict[Origin, Chain] = {}
        for origin, setting in self._latest.copy().items():
            if setting.edited and setting.chain not in wanted.values():
                wanted[origin] = setting.chain
        for origin, chain in wanted.items():
            path, written = self._written.get(origin, (None, None))
            if chain != written:
                self._written[origin] = write_draft(chain, origin.title, path), chain
        for origin in self._written.keys() - wanted.keys():
            self._written.pop(origin)[0].unlink(missing_ok=True)
        if wanted:
            remove_old_drafts(self.paths)
