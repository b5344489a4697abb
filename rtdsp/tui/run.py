"""Runs the app in the terminal."""

import asyncio
import contextlib
import gc
import signal
import sys

from rtdsp.tui.app import Equalizer

# On its way to the sound a key passes through four threads, and each waits this long for a
# frame that is being drawn. Python's own 5 ms would add up to a lag that can be felt.
_SWITCH_SECONDS = 0.001
_ENDING_SIGNALS = [
    getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)
]


def run(app: Equalizer) -> None:
    """However it ends, the terminal is restored and unsaved edits are kept."""
    with contextlib.ExitStack() as stack:
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(_SWITCH_SECONDS)
        # Textual draws on this, and the command has pointed descriptor 2 away from the screen.
        stack.callback(setattr, sys, "__stderr__", sys.__stderr__)
        sys.__stderr__ = sys.stderr  # type: ignore[misc, assignment]
        for number in _ENDING_SIGNALS:
            stack.callback(signal.signal, number, signal.getsignal(number))
        stack.callback(app.desk.close)
        # A full collection would walk through every imported module, and stall a frame or two.
        gc.freeze()
        stack.callback(gc.unfreeze)
        asyncio.run(_until_told_to_stop(app))
    if app.failure:
        raise app.failure


async def _until_told_to_stop(app: Equalizer) -> None:
    loop = asyncio.get_running_loop()

    def stop(number: int, frame: object) -> None:
        if not loop.is_closed():
            loop.call_soon_threadsafe(app.exit)

    for number in _ENDING_SIGNALS:
        signal.signal(number, stop)
    await app.run_async()
