"""Starting one of our own modules as a process."""

import os
import sys


def python_module(name: str) -> tuple[list[str], dict[str, str]]:
    """The command and environment that run `name` with the very packages that we see.

    -P keeps a stray numpy.py in the working folder out of it.
    """
    path = os.pathsep.join(entry or os.curdir for entry in sys.path)
    environment = {**os.environ, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}
    return [sys.executable, "-P", "-m", name], environment
