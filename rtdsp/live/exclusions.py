"""The programs that --system leaves out, which are remembered in `programs.json`."""

import threading
from pathlib import Path

from rtdsp.errors import PresetError, UsageError
from rtdsp.formats import library
from rtdsp.formats.common.storing import read_index, write_index
from rtdsp.live.devices import Program
from rtdsp.live.events import Events
from rtdsp.live.supervision.route import Router
from rtdsp.text import plain, quoted, suggestion

_VERSION = 1
_LONGEST_NAME = 200


class Exclusions:
    def __init__(self, router: Router, events: Events) -> None:
        self._router, self._events = router, events
        # Keep false entries, since the sound server may still send the program to the real output.
        self._settings: dict[str, bool] = {}
        self._changing = threading.Lock()

    def restore(self) -> None:
        try:
            self._router.exclude(settings := _stored())
            self._settings = settings
        except (PresetError, UsageError) as error:
            self._events.post("error", f"no program is left out from last time: {error}")

    def programs(self) -> list[Program]:
        """Lists the connected programs, and then the excluded ones that are not connected."""
        connected = self._router.programs
        absent = (n for n in self._settings if not any(p.answers_to(n) for p in connected))
        return [*connected, *(Program(n, True, False) for n in absent if self._settings[n])]

    def set(self, name: str, excluded: bool | None) -> list[str]:
        """Changes a program's setting, or with None toggles it. Returns notices."""
        name = checked_name(name)
        with self._changing:
            known = self.programs()
            found = [program for program in known if program.answers_to(name)]
            if excluded is None:
                excluded = not any(program.excluded for program in found)
            if not (found or excluded):
                advice = f"; {suggestion(name, [p.name for p in known])}" if known else ""
                return [f"{quoted(name)} was not left out{advice}"]
            name = next((p.name for p in found if p.name.casefold() == name.casefold()), name)
            others = {n: e for n, e in self._settings.items() if not _is_replaced(n, found, known)}
            others.pop(name, None)  # The later of two settings counts, so this one goes last.
            self._router.exclude(settings := others | {name: excluded})
            self._settings = settings
            notices = self._store()
        if not found:
            notices.append(f"{quoted(name)} is not playing; it will be left out when it does")
        return notices

    def _store(self) -> list[str]:
        try:
            _stored()  # A file that cannot be understood is not written over.
            write_index(_path(), _VERSION, "excluded", self._settings)
        except PresetError as error:
            self._events.post("error", problem := f"that lasts only until rtdsp ends: {error}")
            return [problem]
        return []


def _is_replaced(name: str, found: list[Program], known: list[Program]) -> bool:
    """Whether the stored `name` matches only `found` programs, so a new setting replaces it."""
    meant = [program for program in known if program.answers_to(name)]
    return bool(meant) and all(program in found for program in meant)


def checked_name(name: str) -> str:
    if not 0 < len(name.strip()) <= _LONGEST_NAME:
        raise UsageError(
            f"give a program's name from 'rtdsp ctl programs', of up to {_LONGEST_NAME} characters"
        )
    return name.strip()


def _path() -> Path:
    return library.config_folder() / "programs.json"


def _stored() -> dict[str, bool]:
    stored: dict[str, bool] = read_index(_path(), _VERSION, "excluded", dict)
    if not all(isinstance(setting, bool) for setting in stored.values()):
        raise PresetError(f"{plain(str(_path()))} takes only true and false; mend or remove it")
    return stored
