"""Finds out whether the standard streams are a terminal, and redirects them."""

import contextlib
import logging
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO


def has_terminal() -> bool:
    """Whether the UI can run. Standard error may go anywhere."""
    return is_terminal(sys.stdin) and is_terminal(sys.stdout) and _in_foreground(sys.stdin)


def tell_if_hidden(message: str) -> None:
    """Writes to the terminal if standard error is redirected, so that a live stream is noticed."""
    if is_terminal(sys.stdin) and not is_terminal(sys.stderr) and _in_foreground(sys.stdin):
        if sys.platform == "win32":
            screen = Path("CON")
        else:
            screen = Path(os.ttyname(sys.stdin.fileno()))
        with contextlib.suppress(OSError):
            screen.write_text(message + "\n", errors="backslashreplace")


def discard_if_hung_up() -> None:
    """Discards output after the terminal has hung up, since a write would raise during clean-up."""
    for stream in filter(None, (sys.__stdout__, sys.__stderr__)):
        try:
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
    if sys.platform == "win32":  # There, NUL passes for a terminal too.
        import ctypes
        import msvcrt

        handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
    return True


def _in_foreground(terminal: TextIO) -> bool:
    """Whether we may use the terminal. A job started with & would be suspended for trying."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    return True


@contextlib.contextmanager
def silence_native_libraries() -> Iterator[None]:
    """Discards what native libraries, such as the MP3 decoder, print to file descriptor 2."""
    # Our own messages go on through a copy of that descriptor.
    original = sys.__stderr__
    if original is None or original is not sys.stderr or os.name != "posix":
        yield
        return
    with contextlib.ExitStack() as stack:
        copy = stack.enter_context(os.fdopen(os.dup(2), "w", 1, original.encoding, original.errors))
        stack.enter_context(contextlib.redirect_stderr(copy))
        for handler in logging.getLogger("rtdsp").handlers:
            if isinstance(handler, logging.StreamHandler) and handler.stream is original:
                stack.callback(handler.setStream, handler.setStream(copy))
        stack.callback(os.dup2, copy.fileno(), 2)
        discard(original)
        yield
