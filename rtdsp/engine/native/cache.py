"""The kernels' machine code: from the cache if it is there and whole, else compiled."""

import contextlib
import hashlib
import logging
import marshal
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import llvmlite
import platformdirs

from rtdsp.atomic import replacing
from rtdsp.engine.layout.entries import PARTS
from rtdsp.engine.native import target
from rtdsp.errors import EngineError
from rtdsp.spawn import python_module

_DIGEST_BYTES = hashlib.sha256().digest_size
_KEEP_SECONDS = 90 * 24 * 3600


def folder() -> Path:
    chosen = os.environ.get("RTDSP_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen or platformdirs.user_cache_dir("rtdsp"))


def machine_code() -> bytes:
    """An object file for each part, as a marshalled list."""
    path = folder() / f"kernels-{_key()}.bin"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        if hashlib.sha256(code).digest() == digest:
            return code
    code = _compile()
    # A cache that cannot be written only costs another compile.
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            draft.write_bytes(hashlib.sha256(code).digest() + code)
        for other in path.parent.glob("kernels-*.bin"):
            if other.stat().st_mtime < time.time() - _KEEP_SECONDS:
                other.unlink()
    return code


def _key() -> str:
    """Changes with anything that the code depends on: every source, the processor, and LLVM."""
    engine = Path(__file__).parents[1]
    context = (target.TRIPLE, target.CPU, target.FEATURES, llvmlite.__version__)
    digest = hashlib.sha256(repr((context, object.__basicsize__)).encode())
    for package in ("kernels", "layout", "native"):
        for source in sorted((engine / package).glob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:24]


def _compile() -> bytes:
    logging.getLogger(__name__).info("Compiling the audio engine for this processor (only once)...")
    with ThreadPoolExecutor() as threads:
        return marshal.dumps(list(threads.map(_compile_part, PARTS)))


def _compile_part(part: str) -> bytes:
    command, environment = python_module("rtdsp.engine.native.compiler")
    for options in ([part], [part, "--plain"]):
        done = subprocess.run([*command, *options], env=environment, input=b"", capture_output=True)
        if done.returncode == 0:
            return done.stdout
        if done.returncode in (-signal.SIGINT, -signal.SIGTERM):
            break  # it was told to stop
    said = done.stderr.decode(errors="replace").strip().splitlines() or ["no message"]
    error = EngineError(
        f"the audio engine did not compile ({said[-1]}); "
        f"reinstall Numba with: {sys.executable} -m pip install -U numba"
    )
    error.add_note("\n".join(said))
    raise error
