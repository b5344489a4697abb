"""Atomic writes: a file is written as a hidden draft, and renamed only once it is complete."""

import contextlib
import errno
import os
import re
import shutil
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

# A draft's name records the machine and the process that are writing it.
_DRAFT = re.compile(r"\..*\.([0-9a-f]{8})-(\d{1,9})-[0-9a-f]{8}\.part", re.DOTALL)
_BUSY_TRIES, _BUSY_SECONDS = 50, 0.02


@contextlib.contextmanager
def replacing(target: Path, *, overwrite: bool = True, sweep: bool = True) -> Iterator[Path]:
    """Yields a new path beside `target`, and renames it over `target` if all goes well.

    A symbolic link is followed, and an existing file's owner, permissions and extended attributes
    are kept. Raises `OSError`, also if `target` is read-only, or without `overwrite` exists by the
    end. `sweep` first removes the drafts of killed processes; a batch does that once for itself.
    """
    target = Path(os.path.realpath(target))
    if is_read_only(target):
        raise PermissionError(errno.EACCES, "it is read-only", str(target))
    if sweep:
        remove_abandoned_drafts(target.parent)
    draft = draft_path(target)
    try:
        # What is private must not be open to others while it is being rewritten.
        draft.touch(0o600 if target.exists() else 0o666, exist_ok=False)
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if overwrite:
            _inherit(draft, target)
            once_free(lambda: draft.replace(target))
        else:
            _link_new(draft, target)
        _sync_folder(target.parent)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def is_read_only(path: Path) -> bool:
    """Whether the file is write-protected. The mode is checked too, since root may write to any."""
    try:
        return not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK))
    except OSError:
        return False


def once_free(action: Callable[[], Result]) -> Result:
    """Retries `action`, since Windows denies access while another program is using the file."""
    for _ in range(_BUSY_TRIES if sys.platform == "win32" else 0):
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(_BUSY_SECONDS)
    return action()


def draft_path(target: Path) -> Path:
    """Returns a new draft's name beside `target`. It counts as abandoned once this process ends."""
    writer = f"{_machine()}-{os.getpid()}-{os.urandom(4).hex()}"
    return target.with_name(f".{target.name[:40]}.{writer}.part")


def publish_new(draft: Path, target: Path) -> None:
    """Renames a finished draft. Raises `OSError` if `target` exists; the draft goes either way."""
    try:
        _link_new(draft, target)
        _sync_folder(target.parent)
    finally:
        draft.unlink(missing_ok=True)


def remove_abandoned_drafts(folder: Path) -> None:
    """Removes what killed processes of this machine have left in `folder`."""
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            match = _DRAFT.fullmatch(entry.name)
            if match and match[1] == _machine() and not _is_running(int(match[2])):
                with contextlib.suppress(OSError):  # One failure must not stop the sweep.
                    Path(entry).unlink()


def _machine() -> str:
    name = os.uname().nodename if hasattr(os, "uname") else os.getenv("COMPUTERNAME", "")
    return f"{zlib.crc32(os.fsencode(name)):08x}"


def _is_running(pid: int) -> bool:
    if sys.platform == "win32":  # On Windows, signal 0 would send Ctrl-C.
        import _winapi

        try:
            process = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, pid)
        except OSError as error:
            return isinstance(error, PermissionError)
        try:
            return _winapi.WaitForSingleObject(process, 0) == _winapi.WAIT_TIMEOUT
        finally:
            _winapi.CloseHandle(process)
    try:
        os.kill(pid, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True


def _inherit(draft: Path, target: Path) -> None:
    """Copies the owner and permissions of `target`, as far as the user and file system allow."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            old = target.stat()
            os.chown(draft, -1, old.st_gid)
            os.chown(draft, old.st_uid, -1)
    with contextlib.suppress(OSError):
        shutil.copystat(target, draft)
        os.utime(draft)


def _link_new(draft: Path, target: Path) -> None:
    """Names the draft by a hard link, which unlike a rename fails if the name has been taken."""
    try:
        target.hardlink_to(draft)
    except OSError:
        if target.exists():
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(target)) from None
        draft.rename(target)  # Some file systems have no hard links.


def _sync_folder(folder: Path) -> None:
    """Makes the new name outlast a power cut, where the system can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
