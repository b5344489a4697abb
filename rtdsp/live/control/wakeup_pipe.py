"""Waiting for a socket without polling, in a way that another thread can end on every system."""

import selectors
import socket


class WakeupPipe:
    def __init__(self, watched: socket.socket) -> None:
        self._watched = watched
        self._stopped, self._stopper = socket.socketpair()
        self._selector = selectors.DefaultSelector()
        for each in (watched, self._stopped):
            self._selector.register(each, selectors.EVENT_READ)

    def wait(self) -> bool:
        """True once there is something to read. After `stop`, closes the socket and is False."""
        if all(key.fileobj is self._watched for key, _ in self._selector.select()):
            return True
        for each in (self._selector, self._stopped, self._watched):
            each.close()
        return False

    def stop(self) -> None:
        self._stopper.close()
