"""Keeps the machine code of each part of the kernels. Any failure here only costs a compile."""

import contextlib
import functools
import hashlib
import time
from pathlib import Path

import llvmlite

from rtdsp.atomic import replacing
from rtdsp.engine.native import target
from rtdsp.engine.native.target import cache_folder

_DIGEST_BYTES = hashlib.sha256().digest_size
_KEEP_SECONDS = 90 * 24 * 3600


def read(part: str) -> bytes | None:
    """The object file, if it is there and whole."""
    with contextlib.suppress(OSError):
        stored = _path(part).read_bytes()
        digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        if hashlib.sha256(code).digest() == digest:
            return code
    return None


def write(part: str, code: bytes) -> None:
    with contextlib.suppress(OSError):
        cache_folder().mkdir(parents=True, exist_ok=True)
        with replacing(_path(part)) as draft:
            draft.write_bytes(hashlib.sha256(code).digest() + code)
        for other in cache_folder().glob("kernels-*.bin"):
            if key() not in other.name and other.stat().st_mtime < time.time() - _KEEP_SECONDS:
                other.unlink()


@functools.cache
def key() -> str:
    """A hash of all that the machine code depends on: its sources, the processor, and LLVM."""
    engine = Path(__file__).parents[1]
    context = (target.TRIPLE, target.CPU, target.FEATURES, llvmlite.__version__)
    digest = hashlib.sha256(repr((context, object.__basicsize__)).encode())
    for package in ("kernels", "layout", "native", "units/nonlinear"):
        for source in sorted((engine / package).glob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:24]


def _path(part: str) -> Path:
    return cache_folder() / f"kernels-{key()}-{part}.bin"
