"""Runs the compiler, in a process of its own so that no other pays for importing Numba."""

import marshal
import os
import signal
import subprocess
import sys
from collections.abc import Sequence

from rtdsp.engine.native import cache
from rtdsp.errors import EngineError, UpgradedError
from rtdsp.spawn import python_module

OTHER_SOURCES = 3  # the compiler's exit code when its key is not the one asked for


def compile_parts(parts: Sequence[str], *, idle: bool = False) -> dict[str, bytes]:
    """Their object files, which are also cached. If `idle`, it yields to all other work."""
    options = [f"--key={cache.key()}", *(["--idle"] if idle else [])]
    for fallback in ([], ["--plain"]):
        done = _run([*parts, *options, *fallback])
        if done.returncode == 0:
            return dict(marshal.loads(done.stdout))
        if done.returncode == OTHER_SOURCES:
            raise UpgradedError
        if done.returncode in (-signal.SIGINT, -signal.SIGTERM):
            break  # it was told to stop
    said = done.stderr.decode(errors="replace").strip().splitlines() or ["no message"]
    error = EngineError(
        f"the audio engine did not compile ({said[-1]}); "
        f"reinstall Numba with: {sys.executable} -m pip install -U numba"
    )
    error.add_note("\n".join(said))
    raise error


def _run(arguments: list[str]) -> subprocess.CompletedProcess[bytes]:
    command, environment = python_module("rtdsp.engine.native.compiler")
    flags = 0
    if sys.platform == "win32" and "--idle" in arguments:
        flags = subprocess.IDLE_PRIORITY_CLASS
    # The compiler ends when this pipe closes, so it never outlives us.
    lifeline, held = os.pipe()
    try:
        return subprocess.run(
            [*command, *arguments],
            env=environment,
            stdin=lifeline,
            capture_output=True,
            creationflags=flags,
        )
    finally:
        os.close(lifeline)
        os.close(held)
