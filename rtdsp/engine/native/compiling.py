"""Runs the compiler, in a process of its own so that no other pays for importing Numba."""

import marshal
import signal
import sys
from collections.abc import Sequence

from rtdsp.engine.native import cache
from rtdsp.errors import EngineError, UpgradedError
from rtdsp.spawn import run_child

# The compiler exits with this if its cache key is not the one asked for. No crash has this code.
OTHER_SOURCES = 75


def compile_parts(parts: Sequence[str], *, idle: bool = False) -> dict[str, bytes]:
    """Returns the parts' object files, and caches them. With `idle`, all other work goes first."""
    command = "rtdsp.engine.native.compiler", *parts
    options = [f"--key={cache.key()}", *(["--idle"] if idle else [])]
    for fallback in ([], ["--plain"]):
        done = run_child("idle" if idle else "job", *command, *options, *fallback)
        if done.returncode == 0:
            return dict(marshal.loads(done.stdout))
        if done.returncode == OTHER_SOURCES:
            raise UpgradedError
        if done.returncode in (-signal.SIGINT, -signal.SIGTERM):
            break  # The compiler was told to stop, so it is not tried again.
    stderr = done.stderr.decode(errors="replace").strip().splitlines() or ["no message"]
    error = EngineError(
        f"the audio engine did not compile ({stderr[-1]}); "
        f"reinstall Numba with: {sys.executable} -m pip install -U numba"
    )
    error.add_note("\n".join(stderr))
    raise error
