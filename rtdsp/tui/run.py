"""Runs the app in the terminal."""

import asyncio
import contextlib
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import TextIO

from rtdsp.tui.app import Equalizer
from rtdsp.tui.textual_internals import draw_on

# On its way to the sound a key passes through four threads, and each waits this long for a
# frame that is being drawn. Python's own 5 ms would add up to a lag that can be felt.
_SWITCH_SECONDS = 0.001
_ENDING_SIGNALS = [
    getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)
]


class _Screen:
    """Wraps the terminal. If a write raised, Textual would wait for ever on its dead writer."""

    def __init__(self, terminal: TextIO, lost: Callable[[], object]) -> None:
        self._terminal, self._lost = terminal, lost

    def write(self, text: str) -> None:
        try:
            self._terminal.write(text)
        except OSError:
            self._lost()

    def flush(self) -> None:
        try:
            self._terminal.flush()
        except OSError:
            self._lost()

    def fileno(self) -> int:
        return self._terminal.fileno()


def run(app: Equalizer) -> None:
    """Runs `app`. However it ends, the terminal is restored and unsaved edits are kept.

    Raises the app's failure, unless a signal has also told it to stop or its terminal has gone.
    """
    told = threading.Event()
    with contextlib.ExitStack() as stack:
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(_SWITCH_SECONDS)
        # Textual draws on standard error by default, which may be redirected away from the screen.
        draw_on(_Screen(sys.stdout, told.set), stack)
        for number in _ENDING_SIGNALS:
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: told.set()))
        stack.callback(app.desk.close)
        # A full collection would walk through every imported module, and stall a frame or two.
        gc.freeze()
        stack.callback(gc.unfreeze)
        app.endings.append(told.is_set)
        asyncio.run(app.run_async())
    if app.failure and not told.is_set() and os.isatty(sys.stdout.fileno()):
        raise app.failure
