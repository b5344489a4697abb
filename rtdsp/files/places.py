"""A place is where audio comes from or goes to: either a path, or an open binary stream."""

import contextlib
import errno
import io
import os
import shutil
import stat
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from rtdsp.atomic import draft_path, remove_abandoned_drafts
from rtdsp.errors import UsageError
from rtdsp.public import described
from rtdsp.text import plain

PathLike: TypeAlias = str | os.PathLike[str]
Place: TypeAlias = PathLike | BinaryIO


def as_path(place: Place) -> Path | None:
    return Path(place) if isinstance(place, str | os.PathLike) else None


def require_place(name: str, place: object, method: str) -> None:
    """Raises `UsageError` unless `place` is a path, or a binary stream that has `method`."""
    if isinstance(place, io.TextIOBase):
        raise UsageError(f"{name} is open as text; open it in binary mode, or give its path")
    if not (isinstance(place, str | os.PathLike) or hasattr(place, method)):
        remedy = "for several files, use process_files, and for samples in memory, a Processor"
        raise UsageError(f"{name} must be a path or a stream, not {described(place)}; {remedy}")


def as_list(paths: Any, remedy: str) -> list[PathLike]:
    """Returns one path or several as a list. Anything else raises `UsageError` with `remedy`."""
    found = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if not all(isinstance(path, str | os.PathLike) for path in found):
        raise UsageError(remedy)
    return found


def describe(place: Place) -> str:
    """Returns the name of `place` for messages."""
    if isinstance(place, str | os.PathLike):
        return plain(os.fspath(place))
    for name, standard in (("standard input", sys.stdin), ("standard output", sys.stdout)):
        if place is getattr(standard, "buffer", None):
            return name
    return "the stream"


def status(place: Place) -> os.stat_result | None:
    """Returns the result of `os.stat`, or None if `place` does not exist or is only in memory."""
    try:
        return os.stat(place if isinstance(place, str | os.PathLike) else place.fileno())  # noqa: PTH116
    except (OSError, ValueError, AttributeError):
        return None


def identity(place: Place) -> tuple[int, int] | None:
    """Returns the device and inode of a regular file, which all of its names share."""
    found = status(place)
    if found and stat.S_ISREG(found.st_mode) and found.st_ino:
        return found.st_dev, found.st_ino
    return None


def is_stream(place: Place) -> bool:
    """Whether `place` is an open stream, pipe or device, which cannot be reopened or replaced."""
    if as_path(place) is None:
        return True
    found = status(place)
    return bool(found and not stat.S_ISREG(found.st_mode) and not stat.S_ISDIR(found.st_mode))


def can_seek(stream: BinaryIO) -> bool:
    """Whether seeking really works. On Windows a pipe claims so, but its seeks move nothing."""
    return stream.seekable() and not _is_pipe(stream)


def reader_has_left(place: Place, error: OSError) -> bool:
    """Whether `error` came of writing to a closed pipe, which Windows calls an invalid argument."""
    if sys.platform == "win32" and error.errno == errno.EINVAL:
        return _is_pipe(place) and not error.filename
    return isinstance(error, BrokenPipeError)


def _is_pipe(place: Place) -> bool:
    found = status(place)
    return bool(found and stat.S_ISFIFO(found.st_mode))


def can_rewind(stream: BinaryIO) -> bool:
    """Whether the stream is at position 0, and we can go back there later to write over it."""
    if not can_seek(stream) or stream.tell():
        return False
    if status(stream) is None:
        return True
    if sys.platform == "win32":
        return False
    import fcntl

    return not fcntl.fcntl(stream, fcntl.F_GETFL) & os.O_APPEND


def scratch_path(stack: contextlib.ExitStack) -> Path:
    """Returns an empty temporary file's path, which ffmpeg can open too, until `stack` closes.

    On Linux the file has no name in any folder, so even a killed process leaves nothing behind.
    Elsewhere it is named as a draft is, and a later run removes it.
    """
    import tempfile

    if descriptors := _descriptor_folder():
        file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        return descriptors / str(file.fileno())
    folder = Path(tempfile.gettempdir())
    remove_abandoned_drafts(folder)
    path = draft_path(folder / "rtdsp")
    path.touch(0o600, exist_ok=False)
    stack.callback(path.unlink, missing_ok=True)
    return path


def _descriptor_folder() -> Path | None:
    """Returns the folder through which our child processes can open our open files, if any."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            folder = Path("/proc/self/fd").resolve(strict=True)
            # The folder belongs to root if this process has privileges that its children lack.
            return folder if folder.stat().st_uid == os.geteuid() else None
    return None


def spool(stream: BinaryIO, stack: contextlib.ExitStack, start: bytes = b"") -> Path:
    """Copies `start` and the rest of `stream` to a temporary file, and returns its path."""
    path = scratch_path(stack)
    with path.open("wb") as file:
        file.write(start)
        shutil.copyfileobj(stream, file)
    return path
