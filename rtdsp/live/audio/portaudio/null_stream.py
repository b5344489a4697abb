"""The device `null`: a clock that drives the real callback, and discards what it plays."""

import threading
import time

import numpy as np

from rtdsp.engine.native.library import library
from rtdsp.engine.stream import StreamEngine

_DEFAULT_BLOCK = 128
# With no hardware waiting, a late block is simply caught up, unless it is later than this.
BUFFER_SECONDS = 0.25


class NullStream:
    latencies = (0.0,)
    realtime = False
    block = 0

    def __init__(self, engine: StreamEngine, rate: int, block: int | None) -> None:
        self._engine, self._rate, self._block = engine, rate, block or _DEFAULT_BLOCK
        self._closing = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._run, daemon=True).start()

    def close(self) -> None:
        self._closing.set()

    def _run(self) -> None:
        callback, state = library()["callback"], self._engine.state
        output = np.empty((self._block, state.output_channels), dtype=np.float32)
        arguments = None, output.ctypes.data, self._block, None, 0, state.address
        due = time.monotonic()
        while not self._closing.is_set():
            callback(*arguments)
            now = time.monotonic()
            due = (due if now - due < BUFFER_SECONDS else now) + self._block / self._rate
            if due > now:
                time.sleep(due - now)
