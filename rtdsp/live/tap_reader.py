"""Reads a session's tap in consecutive blocks, and notices gaps and restarts."""

import math
import time

import numpy as np
from numpy.typing import NDArray

from rtdsp.engine.telemetry import Tap, TapBlock
from rtdsp.live.interfaces import SessionLike

_POLL_SECONDS = 0.05


class TapReader:
    def __init__(self, session: SessionLike) -> None:
        self._session = session
        self._tap: Tap | None = None
        self._position = 0
        self.rate = 0.0  # of the latest block

    def read(self) -> TapBlock | None:
        """Returns the frames since the last call, or None after a gap or while stopped."""
        if self._session.state != "running":
            self._tap = None
            return None
        tap = self._session.tap
        if tap is not self._tap:
            self._tap, self._position, self.rate = tap, tap.position, tap.rate
            return None
        block = tap.since(self._position)
        is_gapless = block.end - len(block.input) == self._position
        self._position = block.end
        return block if is_gapless else None


def record_input(
    session: SessionLike, seconds: float, timeout: float = math.inf
) -> NDArray[np.float32] | None:
    """Records `seconds` of the chain's input with no gap. Returns None on a stop or a timeout."""
    reader = TapReader(session)
    pieces: list[NDArray[np.float32]] = []
    deadline = time.monotonic() + timeout
    while session.state != "stopped" and time.monotonic() < deadline:
        block = reader.read()
        pieces = [*pieces, block.input] if block else []
        if block and sum(map(len, pieces)) >= seconds * reader.rate:
            return np.concatenate(pieces)
        time.sleep(_POLL_SECONDS)
    return None
