"""Starts one of our own modules as a child process, and ends that child with its parent.

The parent calls `start_child` or `run_child`, and the child calls `ParentProcess().watch()`. Its
standard input is a pipe from the parent, which the system closes however the parent ends. A fork
of the parent would keep that pipe open, so the child also watches its parent's process id.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

# Ctrl-C in the terminal reaches a "job", and an "idle" job, which yields to all other work. It does
# not reach a "service", which its parent stops in good order, or a "daemon", which outlives that.
Role: TypeAlias = Literal["job", "idle", "service", "daemon"]

_PARENT_PID = os.getppid()
_POLL_SECONDS = 2.0


def start_child(
    role: Role, *command: str, env: dict[str, str], **popen: Any
) -> subprocess.Popen[Any]:
    """Starts `python -m COMMAND`, with `env` added to our environment and three pipes to us."""
    pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(**_popen_options(role, command, env) | pipes | popen)


def run_child(
    role: Role, *command: str, timeout: float | None = None
) -> subprocess.CompletedProcess[Any]:
    """Runs `python -m COMMAND` to its end, and captures what it prints."""
    reading, writing = os.pipe()  # `subprocess.run` would close a pipe of its own at once.
    with os.fdopen(reading, "rb") as stdin, os.fdopen(writing, "wb"):
        options = _popen_options(role, command, {})
        return subprocess.run(**options, stdin=stdin, capture_output=True, timeout=timeout)


def exit_reason(code: int, stderr: bytes) -> str:
    last_line = stderr.decode(errors="replace").strip().rpartition("\n")[2]
    return f"signal {-code}" if code < 0 else last_line or f"exit code {code}"


def _popen_options(role: Role, command: tuple[str, ...], env: dict[str, str]) -> dict[str, Any]:
    # The child gets the very packages that we see. -P keeps out a numpy.py in the working folder.
    path = os.pathsep.join(entry or os.curdir for entry in sys.path)
    env = {**os.environ, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1", **env}
    options = {"args": [sys.executable, "-P", "-m", *command], "env": env}
    if sys.platform != "win32":
        return options | {"start_new_session": role in ("service", "daemon")}
    flags = {
        "idle": subprocess.IDLE_PRIORITY_CLASS,
        "service": subprocess.CREATE_NEW_PROCESS_GROUP,
        # With no console at all, rather than a hidden one, each audio process would open a window.
        "daemon": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW,
    }
    return options | {"creationflags": flags.get(role, 0)}


class ParentProcess:
    """A child's pipes from and to its parent, moved off the standard descriptors."""

    def __init__(self) -> None:
        # On Windows, loading a library can hang while another thread waits on descriptor 0.
        self.input = os.fdopen(os.dup(0), "rb", closefd=False)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        # Native libraries print to descriptor 1, and that must not reach the pipe.
        self.output = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)

    def watch(
        self,
        on_gone: Callable[[], object] = lambda: os._exit(1),
        read_input: Callable[[], object] | None = None,
    ) -> None:
        """Has another thread call `on_gone`, perhaps twice, once the parent has ended.

        A child that gets messages gives `read_input`, which returns when there are no more.
        """
        run_in_thread(read_input or (lambda: os.read(self.input.fileno(), 1)), then=on_gone)
        if sys.platform != "win32":  # Windows has no fork, and never changes a parent's id.
            run_in_thread(_await_new_parent, then=on_gone)


def run_in_thread(work: Callable[[], object], then: Callable[[], object]) -> None:
    """Calls `then` after `work`, even if that raises."""

    def both() -> None:
        try:
            work()
        finally:
            then()

    threading.Thread(target=both, daemon=True).start()


def _await_new_parent() -> None:
    while os.getppid() == _PARENT_PID:
        time.sleep(_POLL_SECONDS)
