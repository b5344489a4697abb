"""Whether a person is at a terminal, and what they can see of us."""

import contextlib
import os
import sys
from pathlib import Path
from typing import TextIO


def has_terminal() -> bool:
    """Whether the UI can run. Standard error may go anywhere."""
    return is_terminal(sys.stdin) and is_terminal(sys.stdout) and _in_foreground(sys.stdin)


def tell_if_hidden(message: str) -> None:
    """With standard error redirected, a live microphone would otherwise be a blank terminal."""
    if is_terminal(sys.stdin) and not is_terminal(sys.stderr) and _in_foreground(sys.stdin):
        if sys.platform == "win32":
            screen = Path("CON")
        else:
            screen = Path(os.ttyname(sys.stdin.fileno()))
        with contextlib.suppress(OSError):
            screen.write_text(message + "\n", errors="backslashreplace")


def leave_if_gone() -> None:
    """After a hang-up, last words to the terminal would raise in the middle of cleaning up."""
    for stream in (sys.__stdout__, sys.__stderr__):
        try:
            if stream:
                os.write(stream.fileno(), b"")
        except OSError:
            discard(stream)


def discard(stream: TextIO | None) -> None:
    """From now on, what is written to `stream` goes nowhere."""
    if stream:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def is_terminal(stream: TextIO | None) -> bool:
    if stream is None or not stream.isatty():
        return False
    if sys.platform == "win32":  # where NUL passes for a terminal too
        import ctypes
        import msvcrt

        handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
    return True


def _in_foreground(terminal: TextIO) -> bool:
    """A job started with & would be suspended at its first touch of the terminal."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    return True
