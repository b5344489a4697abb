"""Keeping the remarks of native libraries, such as the MP3 decoder's, off the screen."""

import contextlib
import logging
import os
import sys
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def quiet_libraries() -> Iterator[None]:
    """Points descriptor 2 nowhere, while our own messages go on through a copy of it."""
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
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
