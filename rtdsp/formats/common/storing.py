"""Writes a preset or a JSON index to disk atomically, and reads such an index."""

import json
from pathlib import Path
from typing import Any

from rtdsp.atomic import replacing
from rtdsp.errors import PresetError
from rtdsp.text import plain


def store(path: Path, content: str | bytes, overwrite: bool = True) -> None:
    try:
        if path.exists() and not path.is_file():
            raise PresetError(f"{plain(str(path))} is not an ordinary file; give a file's name")
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path, overwrite=overwrite) as draft:
            draft.write_bytes(
                content.encode("utf-8", "replace") if isinstance(content, str) else content
            )
    except OSError as error:
        raise PresetError(f"cannot write {plain(str(path))}: {error.strerror}") from None


def read_index(path: Path, version: int, key: str, kind: type[list[Any] | dict[str, Any]]) -> Any:
    """Returns the list or dict under `key` in one of our JSON files; empty if there is no file.

    A file that cannot be understood raises an error, so that it is never overwritten.
    """
    shown = plain(str(path))
    try:
        stored = json.loads(path.read_bytes())
        if not isinstance(stored["version"], int | float):
            raise TypeError("its 'version' is not a number")
        if stored["version"] != version:
            raise PresetError(f"{shown} is from a newer rtdsp; update, or remove it")
        if not isinstance(stored[key], kind):
            raise TypeError(f"its '{key}' is damaged")
    except FileNotFoundError:
        return kind()
    except (OSError, ValueError, RecursionError, KeyError, TypeError) as error:
        why = f"it has no {error}" if isinstance(error, KeyError) else plain(str(error))
        raise PresetError(f"{shown} cannot be read ({why}); mend or remove it") from None
    return stored[key]


def write_index(path: Path, version: int, key: str, content: object) -> None:
    store(path, json.dumps({"version": version, key: content}, indent=2) + "\n")
