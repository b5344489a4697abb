"""Keeps a chain for each output of --system, so that a headphone's never reaches the speakers.

`outputs.json` names each output's preset, and a copy in `outputs/` holds any edits to it.
"""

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


class _OutputSetting(NamedTuple):
    chain: Chain
    path: Path | None = None  # of the preset that it came from
    load: Callable[[], Chain] = Chain


class OutputPresets:
    """Swaps the session's chain whenever its output changes.

    If the user has `given` a chain, the first output plays that instead of its own. Only with a
    `reloader` are the settings stored on disk.
    """

    def __init__(self, session: Session, given: bool, reloader: ReloaderLike | None = None) -> None:
        self._session, self._given, self._reloader = session, given, reloader
        self._settings: dict[str, _OutputSetting] = {}
        self._route: Route | None = None
        self._lock, self._closing = threading.RLock(), threading.Event()
        self._changed = threading.Event()
        session.on_output, session.on_change = self._switch_output, self._changed.set

    def __enter__(self) -> Self:
        threading.Thread(target=self._keep_saving, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        self._changed.set()
        if not self._awaits_first_play():
            self._remember()

    def _awaits_first_play(self) -> bool:
        """Whether the given chain has yet to play, and so must not replace the stored one."""
        return self._given and not self._session.has_played

    def _keep_saving(self) -> None:
        while self._changed.wait() and not self._closing.wait(_SAVE_SECONDS):
            if not self._awaits_first_play():
                self._changed.clear()
                self._remember()
                if not self._changed.wait(_SETTLED_SECONDS):
                    footprint.shrink()

    def _switch_output(self, route: Route) -> None:
        with self._lock:
            if self._route and self._route.key == route.key:
                return
            self._remember()
            # Before the first output, a live command may also have set a chain.
            given = self._route is None and (self._given or len(self._session.playback.chain) > 0)
            if given:
                self._session.change(output_key=route.key)
            else:
                setting = self._settings.get(route.key) or self._load_stored(route)
                self._settings[route.key] = setting
                self._keep_copy(setting.path)
                self._session.change(chain=setting.chain, output_key=route.key, solo=0)
                if self._reloader:
                    self._reloader.watch(setting.path, setting.load)
            self._route = route
            self._session.events.post(
                "notice", f"equalizing {quoted(route.title)} {self._describe_chain()}"
            )

    def _describe_chain(self) -> str:
        chain, path = self._session.playback.chain, self._reloader and self._reloader.path
        if name := chain.name or (path and path.stem):
            return f"with {quoted(name)}"
        return "with its own settings" if len(chain) else "flat, as it has no preset yet"

    def _remember(self) -> None:
        with self._lock:
            if self._route is None:
                return
            reloader, key = self._reloader, self._route.key
            setting = _OutputSetting(self._session.playback.committed_chain)
            if reloader:
                setting = _OutputSetting(setting.chain, reloader.path, reloader.load)
            before, self._settings[key] = self._settings.get(key), setting
            if reloader and not (before and before[:2] == setting[:2]):
                try:
                    _write(self._route, setting)
                except Error as error:
                    self._session.events.post("error", f"the preset is not remembered: {error}")
                self._keep_copy(setting.path)

    def _keep_copy(self, path: Path | None) -> None:
        """Copies a preset file, so that the output keeps it if the original is deleted."""
        if path and self._reloader:
            with contextlib.suppress(Error):
                opened.remember(path, library.load(path))

    def _load_stored(self, route: Route) -> _OutputSetting:
        try:
            return _read(route.key) if self._reloader else _OutputSetting(Chain())
        except Error as error:
            self._session.events.post("error", f"{quoted(route.title)} plays flat: {error}")
            return _OutputSetting(Chain())


def _index_path() -> Path:
    return library.config_folder() / "outputs.json"


def _index() -> dict[str, Any]:
    return dict(read_index(_index_path(), _VERSION, "outputs", dict))


def _read(key: str) -> _OutputSetting:
    entry = _index().get(key, {})
    if not (isinstance(entry, dict) and all(isinstance(text, str) for text in entry.values())):
        raise PresetError(f"its entry in {plain(str(_index_path()))} is damaged; choose a preset")
    if "edited" in entry:
        edited = library.load(_index_path().parent / entry["edited"])
        with contextlib.suppress(KeyError, Error):
            return _from_preset(entry["preset"], edited)
        return _OutputSetting(edited)
    return _from_preset(entry["preset"]) if "preset" in entry else _OutputSetting(Chain())


def _from_preset(preset: str, edited: Chain | None = None) -> _OutputSetting:
    path = library.locate(opened.readable(Path(preset)) if Path(preset).is_absolute() else preset)
    load = functools.partial(library.load, path)
    return _OutputSetting(load() if edited is None else edited, path, load)


def _write(route: Route, setting: _OutputSetting) -> None:
    """Stores a preset by name, so that later changes to its file count, and edits as a copy."""
    outputs, entry, unedited = _index(), {"title": route.title}, None
    if path := setting.path:
        known = library.entries().get(path.stem)
        entry["preset"] = path.stem if known and known.path == path else str(path.absolute())
    with contextlib.suppress(Error):
        unedited = library.load(path) if path else Chain()
    copy = Path("outputs", f"{hashlib.sha256(route.key.encode()).hexdigest()[:16]}.toml")
    if unedited != setting.chain:
        chain = opened.with_kept_files(setting.chain, path) if path else setting.chain
        library.save(chain, _index_path().parent / copy)
        entry["edited"] = copy.as_posix()
    write_index(_index_path(), _VERSION, "outputs", {**outputs, route.key: entry})
    if "edited" not in entry:
        with contextlib.suppress(OSError):
            (_index_path().parent / copy).unlink()
