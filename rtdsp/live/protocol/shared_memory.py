"""Memory shared with the audio process. It has no name, so no crash can leave it behind.

Each stream that the process opens has a slot of its own in this memory, so that whoever still
reads the previous stream's tap never finds samples of another shape there.
"""

import ctypes
import mmap
import os
import secrets
import sys
import tempfile

from rtdsp.engine.telemetry import SHARED_BYTES

_CLOSE_ON_EXEC = 1


def create() -> int | str:
    """Returns a handle for `attach`: a descriptor that the child inherits, or on Windows a tag."""
    if sys.platform == "win32":
        return f"rtdsp-{secrets.token_hex(8)}"
    if sys.platform == "linux":
        # The Pythons of conda and uv are built without `os.memfd_create`, but libc has it.
        descriptor: int = ctypes.CDLL(None, use_errno=True).memfd_create(b"rtdsp", _CLOSE_ON_EXEC)
        if descriptor < 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        return descriptor
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())


def attach(handle: int | str, slot: int) -> mmap.mmap:
    """Maps a slot. The parent maps each slot first, and in rising order."""
    if sys.platform == "win32":
        return mmap.mmap(-1, SHARED_BYTES, tagname=f"{handle}-{slot}")
    if os.fstat(int(handle)).st_size <= slot * SHARED_BYTES:
        os.ftruncate(int(handle), (slot + 1) * SHARED_BYTES)
    return mmap.mmap(int(handle), SHARED_BYTES, offset=slot * SHARED_BYTES)


def discard(memory: mmap.mmap) -> None:
    """Frees a slot's pages. Only on Linux does one process open several streams."""
    if sys.platform == "linux":
        memory.madvise(mmap.MADV_REMOVE)
