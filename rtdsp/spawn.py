"""Starting one of our own modules as a process, and ending it with its parent."""

import os
import sys
import time

_PARENT = os.getppid()
_PARENT_SECONDS = 2.0


def python_module(name: str) -> tuple[list[str], dict[str, str]]:
    """The command and environment that run `name` with the very packages that we see.

    -P keeps a stray numpy.py in the working folder out of it.
    """
    path = os.pathsep.join(entry or os.curdir for entry in sys.path)
    environment = {**os.environ, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}
    return [sys.executable, "-P", "-m", name], environment


def await_parents_end() -> None:
    """Usually a closed pipe tells a helper at once, but a fork of the parent keeps that open."""
    while os.getppid() == _PARENT:
        time.sleep(_PARENT_SECONDS)
