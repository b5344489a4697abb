"""The supervisor's handle on one audio process. Nothing here can block for good."""

import collections
import contextlib
import itertools
import queue
import subprocess
import sys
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

_ANSWER_SECONDS = 20
_EXIT_SECONDS = 1.2
_RELEASE_SECONDS, _HURRIED_RELEASE_SECONDS = 3.0, 0.5


class AudioProcess:
    """`on_news` is called when the process says something that nobody is waiting for."""

    def __init__(self, on_news: Callable[[], object] = lambda: None) -> None:
        command, environment = upgrade.helper_process("rtdsp.live.audio")
        self.memory, self.slots = shared_memory.create(), itertools.count()
        weakref.finalize(self, shared_memory.close, self.memory)
        self.reopen: Reopen | None = None  # its latest wish for a new stream
        self._on_news = on_news
        pipe = subprocess.PIPE
        # Out of the terminal's reach: Ctrl-C goes to us, and we fade out before we end it.
        apart: dict[str, Any]
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        else:
            apart = {"start_new_session": True, "pass_fds": [self.memory]}
        self.process = subprocess.Popen(
            command, env=environment, stdin=pipe, stdout=pipe, stderr=pipe, **apart
        )
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._last_words: collections.deque[bytes] = collections.deque(maxlen=1)
        self._outbox: dict[type, object] = {}
        self._posted = threading.Condition()
        for work, end in (
            (self._write, self.process.stdin),
            (self._read, self.process.stdout),
            (self._overhear, self.process.stderr),
        ):
            threading.Thread(target=work, args=(end,), daemon=True).start()

    def send(self, message: object) -> None:
        """Replaces any unsent message of the same type. None closes the pipe."""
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
                return self._checked(self._answers.get(timeout=0.05))
        raise DeviceError("the sound system does not answer; restart it, or choose another device")

    def check(self) -> None:
        """Raises the failure, if the process has reported one or has ended."""
        with contextlib.suppress(queue.Empty):
            self._checked(self._answers.get_nowait())

    def release(self, hurry: threading.Event) -> bool:
        """Has it fade out and let go of its real device. Says whether it did."""
        try:
            answer = self.ask(Release(), hurry, _RELEASE_SECONDS, _HURRIED_RELEASE_SECONDS)
            return isinstance(answer, Release)
        except Error:
            return False

    def stop(self) -> None:
        """Lets it fade out and end by itself, for a moment."""
        self.send(None)
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(_EXIT_SECONDS)
        finally:
            self.kill()

    def kill(self) -> None:
        self.send(None)
        self.process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(0.3)

    def _checked(self, answer: Any) -> Any:
        if isinstance(answer, Error):
            raise answer
        if answer is None:
            upgrade.require_unchanged()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(0.3)
            code = self.process.returncode or 0
            words = b"".join(self._last_words).decode(errors="replace").strip()
            why = f"signal {-code}" if code < 0 else words or f"exit code {code}"
            raise DeviceError(f"the audio process ended ({why})")
        return answer

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            sender = Sender(pipe)
            while True:
                with self._posted:
                    self._posted.wait_for(lambda: self._outbox)
                    message = self._outbox.pop(next(iter(self._outbox)))
                # None is sent too, since a fork of this process would keep the pipe open.
                sender.send(message)
                if message is None:
                    return

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            receiver = Receiver(pipe)
            while (answer := receiver.receive()) is not None:
                if isinstance(answer, Reopen):
                    self.reopen = answer
                else:
                    self._answers.put(answer)
                if isinstance(answer, Reopen | Error):
                    self._on_news()
        self._answers.put(None)
        self._on_news()

    def _overhear(self, pipe: IO[bytes]) -> None:
        """ALSA and JACK chatter on standard error, which must never reach the screen."""
        with pipe:
            self._last_words.extend(pipe)


def list_devices() -> list[Device]:
    """The devices present now. A new process asks, as PortAudio lists them only as it starts."""
    child = AudioProcess()
    try:
        return list(child.ask(ListDevices()))
    finally:
        child.stop()
