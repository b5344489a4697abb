"""Lets a thread wait for a socket without polling, until another thread closes a wake-up pipe."""

import selectors
import socket


class WakeupPipe:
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
