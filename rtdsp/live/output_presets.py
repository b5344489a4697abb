"""With --system each output keeps a chain of its own, so a headphone's never reaches speakers."""

import contextlib
import functools
import hashlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Self

from rtdsp.chain.chain import Chain
from rtdsp.errors import Error, PresetError
from rtdsp.formats import library, opened
from rtdsp.formats.common.storing import read_index, write_index
from rtdsp.live import footprint
from rtdsp.live.interfaces import ReloaderLike
from rtdsp.live.session import Session
from rtdsp.live.supervision.route import Route
from rtdsp.text import plain, quoted

_VERSION = 1
_SAVE_SECONDS, _SETTLED_SECONDS = 1.0, 2.0


class _Setting(NamedTuple):
    chain: Chain
    path: Path | None = None  # of the preset that it came from
    load: Callable[[], Chain] = Chain


class OutputPresets:
    """The session's chain is the first output's if it was `given`; else that has its own back.

    With `following`, the settings are stored, and so outlast the session.
    """

    def __init__(
        self, session: Session, given: bool, following: ReloaderLike | None = None
    ) -> None:
        self._session, self._given, self._following = session, given, following
        self._settings: dict[str, _Setting] = {}
        self._route: Route | None = None
        self._lock, self._closing = threading.RLock(), threading.Event()
        self._changed = threading.Event()
        session.on_output, session.on_change = self._enter, self._changed.set

    def __enter__(self) -> Self:
        threading.Thread(target=self._keep_saving, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        self._changed.set()
        if not self._may_be_refused():
            self._remember()

    def _may_be_refused(self) -> bool:
        """A chain that was given must have played before it replaces the output's own."""
        return self._given and not self._session.has_played

    def _keep_saving(self) -> None:
        while self._changed.wait() and not self._closing.wait(_SAVE_SECONDS):
            if not self._may_be_refused():
                self._changed.clear()
                self._remember()
                if not self._changed.wait(_SETTLED_SECONDS):
                    footprint.shrink()

    def _enter(self, route: Route) -> None:
        with self._lock:
            if self._route and self._route.key == route.key:
                return
            self._remember()
            # Before the first output, a chain can also have come by a command.
            given = self._route is None and (self._given or len(self._session.playback.chain) > 0)
            if given:
                self._session.change(output_key=route.key)
            else:
                setting = self._settings.get(route.key) or self._recall(route)
                self._settings[route.key] = setting
                self._keep_copy(setting.path)
                self._session.change(chain=setting.chain, output_key=route.key, solo=0)
                if self._following:
                    self._following.watch(setting.path, setting.load)
            self._route = route
            self._session.events.post("notice", f"equalizing {quoted(route.title)} {self._named()}")

    def _named(self) -> str:
        chain, path = self._session.playback.chain, self._following and self._following.path
        if name := chain.name or (path and path.stem):
            return f"with {quoted(name)}"
        return "with its own settings" if len(chain) else "flat, as it has no preset yet"

    def _remember(self) -> None:
        with self._lock:
            if self._route is None:
                return
            following, key = self._following, self._route.key
            playback = self._session.playback
            setting = _Setting(
                playback.chain if playback.before_trial is None else playback.before_trial
            )
            if following:
                setting = _Setting(setting.chain, following.path, following.load)
            before, self._settings[key] = self._settings.get(key), setting
            if following and not (before and before[:2] == setting[:2]):
                try:
                    _write(self._route, setting)
                except Error as error:
                    self._session.events.post("error", f"the preset is not remembered: {error}")
                self._keep_copy(setting.path)

    def _keep_copy(self, path: Path | None) -> None:
        """The output is to keep its preset even if the file, which may be a download, goes."""
        if path and self._following:
            with contextlib.suppress(Error):
                opened.remember(path, library.load(path))

    def _recall(self, route: Route) -> _Setting:
        try:
            return _read(route.key) if self._following else _Setting(Chain())
        except Error as error:
            self._session.events.post("error", f"{quoted(route.title)} plays flat: {error}")
            return _Setting(Chain())


def _index_path() -> Path:
    return library.config_folder() / "outputs.json"


def _index() -> dict[str, Any]:
    return dict(read_index(_index_path(), _VERSION, "outputs", dict))


def _read(key: str) -> _Setting:
    entry = _index().get(key, {})
    if not (isinstance(entry, dict) and all(isinstance(text, str) for text in entry.values())):
        raise PresetError(f"its entry in {plain(str(_index_path()))} is damaged; choose a preset")
    if "edited" in entry:
        edited = library.load(_index_path().parent / entry["edited"])
        with contextlib.suppress(KeyError, Error):
            path = _locate(entry["preset"])
            return _Setting(edited, path, functools.partial(library.load, path))
        return _Setting(edited)
    if "preset" not in entry:
        return _Setting(Chain())
    path = _locate(entry["preset"])
    return _Setting(library.load(path), path, functools.partial(library.load, path))


def _locate(preset: str) -> Path:
    return library.locate(opened.readable(Path(preset)) if Path(preset).is_absolute() else preset)


def _write(route: Route, setting: _Setting) -> None:
    """A preset is stored by name, so that it follows its file; anything else as a copy."""
    outputs, entry, plain_chain = _index(), {"title": route.title}, None
    if path := setting.path:
        known = library.entries().get(path.stem)
        entry["preset"] = path.stem if known and known.path == path else str(path.absolute())
    with contextlib.suppress(Error):
        plain_chain = library.load(path) if path else Chain()
    copy = Path("outputs", f"{hashlib.sha256(route.key.encode()).hexdigest()[:16]}.toml")
    if plain_chain != setting.chain:
        chain = opened.with_kept_files(setting.chain, path) if path else setting.chain
        library.save(chain, _index_path().parent / copy)
        entry["edited"] = copy.as_posix()
    write_index(_index_path(), _VERSION, "outputs", {**outputs, route.key: entry})
    if "edited" not in entry:
        with contextlib.suppress(OSError):
            (_index_path().parent / copy).unlink()
