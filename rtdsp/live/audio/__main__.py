"""Serves the supervisor's messages from standard input, and ends when that pipe closes."""

import os
import queue
import sys
import threading
import time
import traceback
from typing import Any

from rtdsp.engine.native.library import library
from rtdsp.errors import Error
from rtdsp.live import footprint, upgrade
from rtdsp.live.audio.backend import Backend, backend_for
from rtdsp.live.protocol.messages import Audible, ListDevices, Play, Release, Request, Start
from rtdsp.live.protocol.pipe import Receiver, Sender
from rtdsp.spawn import await_parents_end

# After the pipe closes, this long is left for fading out, whatever the backend is stuck in.
_LAST_SECONDS = 1.0


class _Server:
    def __init__(self, sender: Sender) -> None:
        self._sender, self._sending = sender, threading.Lock()
        self.backend: Backend | None = None

    def send(self, message: object) -> None:
        with self._sending:
            self._sender.send(message)

    def serve(self, inbox: queue.SimpleQueue[Any]) -> None:
        while None not in (messages := _waiting(inbox)):
            # Only the newest of each kind still matters.
            for message in {type(message): message for message in messages}.values():
                try:
                    self._obey(message)
                except Error as error:
                    self.send(error)

    def _obey(self, message: object) -> None:
        if isinstance(message, ListDevices):
            from rtdsp.live.audio.portaudio.backend import PortAudioBackend

            self.backend = lister = PortAudioBackend(self.send)
            self.send(lister.devices())
        elif isinstance(message, Request):
            self.backend = self.backend or backend_for(message, self.send)
            self.send(self.backend.offer(message))
        elif self.backend is None:
            raise AssertionError(f"{message} came before any request")
        elif isinstance(message, Start):
            library().accept(message.machine_code)
            self.send(self.backend.start(message))
            footprint.shrink()
        elif isinstance(message, Play):
            library().accept(message.machine_code)
            self.backend.play(message.circuit)
        elif isinstance(message, Audible):
            self.backend.set_audible(message.audible)
        elif isinstance(message, Release):
            self.backend.release()
            self.send(message)


def _waiting(inbox: queue.SimpleQueue[Any]) -> list[Any]:
    messages = [inbox.get()]
    while not inbox.empty():
        messages.append(inbox.get())
    return messages


def _listen(inbox: queue.SimpleQueue[Any], receiver: Receiver) -> None:
    try:
        while (message := receiver.receive()) is not None:
            inbox.put(message)
    finally:
        _end(inbox)


def _watch_parent(inbox: queue.SimpleQueue[Any]) -> None:
    await_parents_end()
    _end(inbox)


def _end(inbox: queue.SimpleQueue[Any]) -> None:
    inbox.put(None)
    time.sleep(_LAST_SECONDS)
    os._exit(0)


def main() -> None:
    upgrade.require_parents_release()
    # Native libraries print to descriptor 1, which must not reach the pipe.
    server = _Server(Sender(os.fdopen(os.dup(1), "wb")))
    os.dup2(2, 1)
    # On Windows, loading a library can hang while another thread waits on descriptor 0.
    receiver = Receiver(os.fdopen(os.dup(0), "rb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbox, receiver), daemon=True).start()
    if sys.platform != "win32":
        threading.Thread(target=_watch_parent, args=(inbox,), daemon=True).start()
    try:
        try:
            server.serve(inbox)
        except Exception:
            traceback.print_exc()
        if server.backend:
            server.backend.release()
            server.backend.close()
    finally:
        os._exit(0)  # The other threads are blocked for good.


if __name__ == "__main__":
    main()
