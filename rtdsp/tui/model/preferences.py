"""Stores the few settings that the UI remembers from one run to the next."""

import contextlib
import json
from pathlib import Path

from rtdsp.errors import Error
from rtdsp.formats.common.storing import store
from rtdsp.formats.library import config_folder

_VERSION = 1


def recall(key: str) -> str:
    return str(_read().get(key, ""))


def remember(key: str, value: str) -> None:
    """Stores a setting. A failure to write is ignored, as it is not worth troubling the user."""
    stored = _read()
    if stored.get(key) != value:
        with contextlib.suppress(Error):
            store(_path(), json.dumps({"version": _VERSION, **stored, key: value}, indent=2) + "\n")


def _path() -> Path:
    return config_folder() / "ui.json"


def _read() -> dict[str, object]:
    try:
        stored = json.loads(_path().read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return stored if isinstance(stored, dict) else {}
