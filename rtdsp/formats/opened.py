"""Remembers presets that were opened from files outside the library, such as downloads.

Each stays in the list of presets, and a copy is kept to play if the file is deleted. `opened.json`
lists the files, the latest first, and the copies are in the folder `opened`.
"""

import filecmp
import hashlib
import os
import threading
from pathlib import Path

from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import Stage, files_of
from rtdsp.errors import PresetError
from rtdsp.formats import library
from rtdsp.formats.common.storing import read_index, store, write_index
from rtdsp.text import plain

_VERSION = 1
_MOST_LISTED = 20

_storing = threading.Lock()


def listed() -> list[Path]:
    """Returns a readable path for each of the latest files."""
    try:
        return [path for path in map(readable, _index()) if os.path.isfile(path)]  # noqa: PTH113
    except PresetError:
        return []


def readable(path: Path) -> Path:
    """Returns `path`, or the path of our copy if the original has gone."""
    copy = _copy_of(path)
    return copy if os.path.isfile(copy) and not os.path.exists(path) else path  # noqa: PTH110, PTH113


def remember(path: Path, chain: Chain) -> None:
    """Lists `path` and keeps a copy of its `chain`, unless the file is in one of our folders."""
    if _is_outside(path := path.absolute()):
        _keep(chain, _copy_of(path), listed_as=path)


def with_kept_files(chain: Chain, path: Path) -> Chain:
    """Points `chain` at copies of its impulse responses, which may be deleted along with `path`."""
    if not _is_outside(path := path.absolute()):
        return chain
    return _with_files_beside(_copy_of(path), chain)


def import_supported(path: Path) -> tuple[Path, tuple[str, ...]]:
    """Keeps a copy without the steps that rtdsp cannot reproduce.

    Returns the copy's path, and the notices that say what was left out.
    """
    copy, chain = _copy_of(path.absolute()), library.load(path, skip_unsupported=True)
    _keep(chain, copy, listed_as=copy)
    return copy, chain.notices


def _keep(chain: Chain, copy: Path, listed_as: Path) -> None:
    with _storing:
        # A file that is already listed keeps its place, so that stepping through the list works.
        if listed_as not in (paths := _index()):
            paths = [listed_as, *(path for path in paths if copy not in (path, _copy_of(path)))]
        library.save(_with_files_beside(copy, chain), copy)
        write_index(_index_path(), _VERSION, "files", list(map(str, paths[:_MOST_LISTED])))


def _with_files_beside(copy: Path, chain: Chain) -> Chain:
    return chain.with_stages(_with_own_files(stage, copy.parent) for stage in chain)


def _with_own_files(stage: Stage, folder: Path) -> Stage:
    copies = {}
    for key, file in files_of(stage).items():
        copies[key] = folder / _digest(file.absolute()) / file.name
        try:
            if file.is_relative_to(_folder()):
                copies[key] = file
            elif not copies[key].exists() or (file.exists() and not filecmp.cmp(file, copies[key])):
                store(copies[key], file.read_bytes())
        except OSError as error:
            raise PresetError(f"cannot read {plain(str(file))}: {error.strerror}") from None
    return stage.replace(**copies) if copies else stage


def _is_outside(path: Path) -> bool:
    ours = library.user_folder(), library.bundled_folder(), _folder()
    return not any(path.is_relative_to(folder.absolute()) for folder in ours)


def _index() -> list[Path]:
    files = read_index(_index_path(), _VERSION, "files", list)
    return [Path(file) for file in files if isinstance(file, str) and "\0" not in file]


def _index_path() -> Path:
    return library.config_folder() / "opened.json"


def _folder() -> Path:
    return library.config_folder().absolute() / "opened"


def _copy_of(path: Path) -> Path:
    return _folder() / _digest(path) / f"{path.stem}.toml"


def _digest(path: Path) -> str:
    return hashlib.sha256(os.fsencode(path)).hexdigest()[:16]
