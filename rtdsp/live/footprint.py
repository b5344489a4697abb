"""Gives back the memory that only starting up has needed, since a live rtdsp runs all day.

Most of it is the code of LLVM, of which loading and linking touch 45 MB. The system reads a page
from its file again if that is ever needed. The audio thread runs none of these libraries.
"""

import contextlib
import ctypes
import mmap
import re
import sys
from pathlib import Path

# This finds each read-only mapping of those libraries in smaps, and its private kB.
_MAPPING = re.compile(
    rb"^(\w+)-(\w+) r-.p [^\n]*/(?:libllvmlite|libcrypto|numpy|chardet)[^\n]*\.so"
    rb".*?^Anonymous: +(\d+).*?^Swap: +(\d+)",
    re.MULTILINE | re.DOTALL,
)


def shrink() -> None:
    # Reading a user's preset makes chardet cache 26 MB of models. It loads them again if need be.
    if models := sys.modules.get("chardet.models"):
        for function in list(vars(models).values()):
            if hasattr(function, "cache_clear"):
                function.cache_clear()
    if sys.platform != "linux":
        return
    libc = ctypes.CDLL(None)
    with contextlib.suppress(AttributeError):  # Only glibc keeps freed memory, and has this.
        libc.malloc_trim(0)
    with contextlib.suppress(OSError):  # A sandbox may have no /proc.
        for start, end, *private in _MAPPING.findall(Path("/proc/self/smaps").read_bytes()):
            if private == [b"0", b"0"]:  # The mapping equals its file, so it is safe to drop.
                address, size = int(start, 16), int(end, 16) - int(start, 16)
                libc.madvise(ctypes.c_void_p(address), ctypes.c_size_t(size), mmap.MADV_DONTNEED)
