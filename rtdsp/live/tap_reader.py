"""Reads a session's sound without gaps, across restarts."""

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
        self.rate = 0.0  # of the latest take

    def read(self) -> TapBlock | None:
        """What has sounded since the last call; None if it would not join on to that."""
        if self._session.state != "running":
            self._tap = None
            return None
        tap = self._session.tap
        if tap is not self._tap:
            self._tap, self._position, self.rate = tap, tap.position, tap.rate
            return None
        take = tap.since(self._position)
        whole = take.end - len(take.input) == self._position
        self._position = take.end
        return take if whole else None


def record_input(
    session: SessionLike, seconds: float, timeout: float = math.inf
) -> NDArray[np.float32] | None:
    """The next unbroken `seconds` that the chain gets; None if the session stops or time is up."""
    listener = TapReader(session)
    pieces: list[NDArray[np.float32]] = []
    deadline = time.monotonic() + timeout
    while session.state != "stopped" and time.monotonic() < deadline:
        take = listener.read()
        pieces = [*pieces, take.input] if take else []
        if take and sum(map(len, pieces)) >= seconds * listener.rate:
            return np.concatenate(pieces)
        time.sleep(_POLL_SECONDS)
    return None
