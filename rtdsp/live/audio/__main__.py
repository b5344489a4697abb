"""The audio process's main loop: it passes the supervisor's messages on to a backend."""

import os
import queue
import time
import traceback
from typing import Any

from rtdsp.engine.native.library import library
from rtdsp.errors import Error
from rtdsp.live import footprint, upgrade
from rtdsp.live.audio.backend import Backend, backend_for
from rtdsp.live.protocol.messages import Audible, ListDevices, Play, Release, Request, Start
from rtdsp.live.protocol.pipe import Receiver, Sender
from rtdsp.spawn import ParentProcess

# Once the parent has gone, the fade-out gets this long, whatever the backend is stuck in.
_EXIT_SECONDS = 1.0


class _MessageLoop:
    def __init__(self, parent: ParentProcess) -> None:
        self._receiver, self._send = Receiver(parent.input), Sender(parent.output).send
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.backend: Backend | None = None
        parent.watch(self._stop, self._fill_inbox)

    def run(self) -> None:
        while True:
            messages = [self._inbox.get()]
            while not self._inbox.empty():
                messages.append(self._inbox.get())
            if None in messages:
                return
            # Only the newest message of each type still matters.
            for message in {type(message): message for message in messages}.values():
                try:
                    self._handle(message)
                except Error as error:
                    self._send(error)

    def _handle(self, message: object) -> None:
        if isinstance(message, ListDevices):
            from rtdsp.live.audio.portaudio.backend import PortAudioBackend

            self.backend = portaudio = PortAudioBackend(self._send)
            self._send(portaudio.devices())
        elif isinstance(message, Request):
            self.backend = self.backend or backend_for(message, self._send)
            self._send(self.backend.offer(message))
        elif self.backend is None:
            raise AssertionError(f"{message} came before any request")
        elif isinstance(message, Start):
            library().accept(message.machine_code)
            self._send(self.backend.start(message))
            footprint.shrink()
        elif isinstance(message, Play):
            library().accept(message.machine_code)
            self.backend.play(message.circuit)
        elif isinstance(message, Audible):
            self.backend.set_audible(message.audible)
        elif isinstance(message, Release):
            self.backend.release()
            self._send(message)

    def _fill_inbox(self) -> None:
        for message in self._receiver:
            self._inbox.put(message)

    def _stop(self) -> None:
        self._inbox.put(None)
        time.sleep(_EXIT_SECONDS)
        os._exit(0)


def main() -> None:
    upgrade.require_parents_release()
    loop = _MessageLoop(ParentProcess())
    try:
        try:
            loop.run()
        except Exception:
            traceback.print_exc()
        if loop.backend:
            loop.backend.release()
            loop.backend.close()
    finally:
        os._exit(0)  # The other threads are blocked for good.


if __name__ == "__main__":
    main()
