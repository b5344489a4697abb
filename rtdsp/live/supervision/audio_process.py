"""The supervisor's handle on one audio process. Nothing here can block for good."""

import collections
import contextlib
import itertools
import os
import queue
import subprocess
import threading
import time
import weakref
from collections.abc import Callable
from typing import IO, Any

from rtdsp.errors import DeviceError, Error
from rtdsp.live import upgrade
from rtdsp.live.devices import Device
from rtdsp.live.protocol import shared_memory
from rtdsp.live.protocol.messages import ListDevices, Release, Reopen
from rtdsp.live.protocol.pipe import Receiver, Sender
from rtdsp.public import checked_call
from rtdsp.spawn import exit_reason

_ANSWER_SECONDS = 20
_EXIT_SECONDS = 1.2
_RELEASE_SECONDS, _RELEASE_AT_EXIT_SECONDS = 3.0, 0.5


class AudioProcess:
    """`on_event` is called when the process reports an error, asks for a new stream, or ends."""

    def __init__(self, on_event: Callable[[], object] = lambda: None) -> None:
        self.memory, self.slots = shared_memory.create(), itertools.count()
        inherited = []
        if isinstance(self.memory, int):
            inherited.append(self.memory)
            weakref.finalize(self, os.close, self.memory)  # What is mapped by then stays mapped.
        self._process = upgrade.start_service("rtdsp.live.audio", pass_fds=inherited)
        self.reopen: Reopen | None = None  # the process's latest request for a new stream
        self._on_event = on_event
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._stderr_tail: collections.deque[bytes] = collections.deque(maxlen=1)
        self._outbox: dict[type, object] = {}
        self._posted = threading.Condition()
        for work, pipe in (
            (self._write, self._process.stdin),
            (self._read, self._process.stdout),
            (self._read_stderr, self._process.stderr),
        ):
            threading.Thread(target=work, args=(pipe,), daemon=True).start()

    def send(self, message: object) -> None:
        """Queues a message in place of any unsent one of its type. None closes the pipe."""
        with self._posted:
            self._outbox[type(message)] = message
            self._posted.notify()

    def ask(
        self,
        message: object,
        cancel: threading.Event | None = None,
        seconds: float = _ANSWER_SECONDS,
        at_least: float = 0.0,
    ) -> Any:
        """Waits `seconds` for the answer, or only `at_least` once `cancel` is set."""
        self.send(message)
        start = time.monotonic()
        while time.monotonic() - start < (at_least if cancel and cancel.is_set() else seconds):
            with contextlib.suppress(queue.Empty):
                return self._unless_failed(self._answers.get(timeout=0.05))
        raise DeviceError("the sound system does not answer; restart it, or choose another device")

    def check(self) -> None:
        """Raises the failure, if the process has reported one or has ended."""
        with contextlib.suppress(queue.Empty):
            self._unless_failed(self._answers.get_nowait())

    def release(self, exiting: threading.Event) -> bool:
        """Has the process fade out and close its real device. Returns whether it did."""
        try:
            answer = self.ask(Release(), exiting, _RELEASE_SECONDS, _RELEASE_AT_EXIT_SECONDS)
            return isinstance(answer, Release)
        except Error:
            return False

    def stop(self) -> None:
        """Gives the process a moment to fade out and end by itself, and then kills it."""
        self.send(None)
        try:
            self._await_exit(_EXIT_SECONDS)
        finally:
            self.kill()

    def kill(self) -> None:
        self.send(None)
        self._process.kill()
        self._await_exit()

    def _await_exit(self, seconds: float = 0.3) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)

    def _unless_failed(self, answer: Any) -> Any:
        if isinstance(answer, Error):
            raise answer
        if answer is None:
            upgrade.require_unchanged()
            self._await_exit()
            reason = exit_reason(self._process.returncode or 0, b"".join(self._stderr_tail))
            raise DeviceError(f"the audio process ended ({reason})")
        return answer

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            sender = Sender(pipe)
            while True:
                with self._posted:
                    self._posted.wait_for(lambda: self._outbox)
                    message = self._outbox.pop(next(iter(self._outbox)))
                sender.send(message)
                if message is None:
                    return

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            for answer in Receiver(pipe):
                if isinstance(answer, Reopen):
                    self.reopen = answer
                else:
                    self._answers.put(answer)
                if isinstance(answer, Reopen | Error):
                    self._on_event()
        self._answers.put(None)
        self._on_event()

    def _read_stderr(self, pipe: IO[bytes]) -> None:
        """Keeps only the last line. What ALSA and JACK print must never reach the screen."""
        with pipe:
            self._stderr_tail.extend(pipe)


@checked_call
def list_devices() -> list[Device]:
    """Returns the audio devices that are present now.

    Each has `index`, `name`, `host_api`, `inputs` and `outputs` (its channels), `rate` in Hz,
    `default_input` and `default_output`. Its `label` chooses it in `Live`, even after replugging.

    >>> outputs = [device.label for device in rtdsp.list_devices() if device.outputs]
    """
    # A new process has to ask, since PortAudio lists the devices only as it starts.
    process = AudioProcess()
    try:
        return list(process.ask(ListDevices()))
    finally:
        process.stop()
