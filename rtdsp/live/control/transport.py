"""Socket plumbing. On the control socket, each request and each answer is one line of JSON."""

import contextlib
import json
import os
import selectors
import socket
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

VERSION = 1
LOOPBACK = "127.0.0.1"
# This leaves room for a chain with a million taps written out.
MOST_BYTES = 48 << 20
_LONGEST_SOCKET_PATH = 103  # on macOS; Linux has four more


class JsonConnection:
    """One end of a connection. Every failure raises `OSError` or `ValueError`."""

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
        """Ends the connection from any thread. A send or receive in progress gets an error."""
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._lines.close()
        self.socket.close()


def can_use_unix_socket(path: Path) -> bool:
    """Whether `path` can name a Unix socket. The caller must rule out Windows, which has none."""
    return sys.platform == "linux" or _is_short(path)


@contextlib.contextmanager
def unix_address(path: Path) -> Iterator[str]:
    """Yields the socket address for `path`. One that is too long goes through Linux's /proc."""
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


class WakeupPipe:
    """Lets a server's thread wait for a socket without polling, until another thread stops it."""

    def __init__(self, watched: socket.socket) -> None:
        self._watched = watched
        self._reader, self._writer = socket.socketpair()  # Windows can select only on sockets.
        self._selector = selectors.DefaultSelector()
        for each in (watched, self._reader):
            self._selector.register(each, selectors.EVENT_READ)

    def wait(self) -> bool:
        """Returns True once the socket is readable. After `stop`, closes it and returns False."""
        if all(key.fileobj is self._watched for key, _ in self._selector.select()):
            return True
        for each in (self._selector, self._reader, self._watched):
            each.close()
        return False

    def stop(self) -> None:
        self._writer.close()
