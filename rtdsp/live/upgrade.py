"""Keeps a running rtdsp from mixing its own code with that of a newer installation.

New code could come in by two ways: a child process that is started later, and a module that is
imported later. Machine code from one release, run on the structures of another, plays silence or
crashes. So both ways compare the source files with what they were when this module was imported.
"""

import os
import subprocess
import sys
import threading
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from rtdsp.errors import UpgradedError
from rtdsp.spawn import start_child

_PACKAGE = str(Path(__file__).parents[1])
_VARIABLE = "RTDSP_SOURCES"

noticed = threading.Event()  # This is set once any thread has found a changed source file.


def _sources(folder: str) -> Iterator[str]:
    for entry in os.scandir(folder):
        if entry.name.endswith(".py"):
            yield entry.path
        elif entry.is_dir() and entry.name != "__pycache__":
            yield from _sources(entry.path)


def _size_and_time(path: str) -> tuple[int, int] | None:
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


_AT_START = {path: _size_and_time(path) for path in sorted(_sources(_PACKAGE))}
_FINGERPRINT = str(zlib.crc32(repr(list(_AT_START.values())).encode()))


def require_unchanged(paths: Iterable[str] = _AT_START) -> None:
    if any(_size_and_time(path) != _AT_START.get(path) for path in paths):
        noticed.set()
        raise UpgradedError


def start_service(module: str, **popen: Any) -> subprocess.Popen[bytes]:
    """Starts a child process, which must call `require_parents_release` first of all."""
    require_unchanged()
    return start_child("service", module, env={_VARIABLE: _FINGERPRINT}, **popen)


def require_parents_release() -> None:
    """Ends this child, with the reason on standard error, if its parent runs other code."""
    if os.environ.get(_VARIABLE) != _FINGERPRINT:
        sys.exit(str(UpgradedError()))
    guard_imports()


class _ImportGuard:
    """An import finder that finds nothing, but checks a module's file before it is loaded."""

    @staticmethod
    def find_spec(name: str, path: object, target: object = None) -> None:
        if name.startswith("rtdsp."):
            stem = Path(_PACKAGE, *name.split(".")[1:])
            require_unchanged([f"{stem}.py", str(stem / "__init__.py")])


def guard_imports() -> None:
    """From now on, importing one of our modules after an upgrade raises `UpgradedError`."""
    if _ImportGuard not in sys.meta_path:
        sys.meta_path.insert(0, _ImportGuard)
