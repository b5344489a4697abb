"""Keeps edits that the user has not saved, as presets named `unsaved-DATE-TIME`."""

import contextlib
import datetime
import itertools
from collections.abc import Container
from pathlib import Path

from rtdsp.chain.chain import Chain
from rtdsp.formats import library
from rtdsp.formats.common.storing import store
from rtdsp.formats.toml.writer import write

MOST_DRAFTS = 10
_MARK = " (unsaved)"


def list_drafts() -> list[Path]:
    found = filter(library.is_draft, library.user_folder().glob("unsaved-*.toml"))
    return sorted(found, key=lambda path: path.stem, reverse=True)


def unmarked(title: str) -> str:
    return title.removesuffix(_MARK)


def write_draft(chain: Chain, title: str, path: Path | None = None) -> Path:
    """Writes a draft to `path`, or to a new file if none is given, and returns its path."""
    path, now = path or _new_path(), datetime.datetime.now()
    name, description = unmarked(title) + _MARK, f"Edits kept on {now:%Y-%m-%d at %H:%M}."
    store(path, write(Chain(chain, name=name, description=description), path))
    return path


def remove_old_drafts(in_use: Container[Path] = ()) -> None:
    for path in list_drafts()[MOST_DRAFTS:]:
        if path not in in_use:
            with contextlib.suppress(OSError):
                path.unlink()


def _new_path() -> Path:
    stem = f"unsaved-{datetime.datetime.now():%Y%m%d-%H%M%S}"
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    paths = (library.user_folder() / f"{stem}{ending}.toml" for ending in endings)
    return next(path for path in paths if not path.exists())
