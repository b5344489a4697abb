"""Reserves an instance's name with a file lock, which the system frees even after a crash."""

import contextlib
import itertools
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from rtdsp.atomic import once_free
from rtdsp.live.control.instance import DEFAULT_NAME, ControlError, Instance
from rtdsp.text import quoted


@contextlib.contextmanager
def reserve_name(name: str | None) -> Iterator[Instance]:
    """Holds `name` for the context. None takes the first free one of default, default-2, ..."""
    spares = (f"{DEFAULT_NAME}-{number}" for number in itertools.count(2))
    names = itertools.chain([DEFAULT_NAME], spares) if name is None else [name]
    for instance in map(Instance, names):
        lock = instance.lock
        if (descriptor := _try_lock(lock)) is not None:
            break
    else:
        raise ControlError(
            f"an rtdsp named {quoted(name)} is running already; "
            f"stop it with {instance.command('ctl quit')}, or give this one another --name"
        )
    addresses = instance.socket, instance.port_file
    try:
        _remove(*addresses)  # A holder that was killed leaves these behind.
        yield instance
    finally:
        _remove(*addresses, lock)
        os.close(descriptor)
        if sys.platform == "win32":  # Windows removes a file only while nobody has it open.
            _remove(lock)


def _try_lock(path: Path) -> int | None:
    """Returns a descriptor that holds the lock, or None if the lock is taken."""
    while True:
        descriptor = once_free(lambda: os.open(path, os.O_RDWR | os.O_CREAT, 0o600))
        try:
            _lock(descriptor)
        except OSError as error:
            os.close(descriptor)
            if isinstance(error, BlockingIOError):
                return None
            raise
        # The last holder may have removed the file after we opened it, and before we locked it.
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except OSError:
            raise BlockingIOError from None  # Wine gives no reason, but only one is possible.
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _remove(*paths: Path) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()
