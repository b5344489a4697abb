"""What crosses the control socket: a JSON object a line, a request and then its answer."""

import contextlib
import json
import os
import socket
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

VERSION = 1
LOOPBACK = "127.0.0.1"
# Room for a chain with a million taps written out.
MOST_BYTES = 48 << 20
_LONGEST_SOCKET_PATH = 103  # on macOS; Linux has four more


class JsonConnection:
    """One end of a connection. Whatever goes wrong with it is an `OSError` or a `ValueError`."""

    def __init__(self, connection: socket.socket) -> None:
        self.socket, self._lines = connection, connection.makefile("rb")

    def send(self, message: Mapping[str, object]) -> None:
        self.socket.sendall(json.dumps(message, default=str).encode() + b"\n")

    def receive(self, most_bytes: int = MOST_BYTES) -> dict[str, Any]:
        line = self._lines.readline(most_bytes)
        if not line.endswith(b"\n"):
            raise ValueError("the message is too long") if line else ConnectionResetError()
        with contextlib.suppress(ValueError, RecursionError):
            if isinstance(message := json.loads(line), dict):
                return message
        raise ValueError("a message is one JSON object on one line")

    def hang_up(self) -> None:
        """From any thread: whoever is sending or receiving gets an error."""
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._lines.close()
        self.socket.close()


def can_use_unix_socket(path: Path) -> bool:
    """Of a system that has them."""
    return sys.platform == "linux" or _is_short(path)


@contextlib.contextmanager
def unix_address(path: Path) -> Iterator[str]:
    """A path that is too long for a socket's address is reached through its open folder."""
    if _is_short(path):
        yield str(path)
        return
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)


def _is_short(path: Path) -> bool:
    return len(os.fsencode(path)) <= _LONGEST_SOCKET_PATH
