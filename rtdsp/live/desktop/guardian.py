"""The guardian: a process that manages the sound server for --system and --virtual-mic.

It gets `GuardianSettings` from its parent, and answers each change on the server with a
`RouteReport`. When the parent ends, even by SIGKILL, it gives the desktop its sound back.
"""

import contextlib
import dataclasses
import os
import signal
import sys
import threading
import time
from typing import NoReturn

from rtdsp.errors import DeviceError
from rtdsp.live import upgrade
from rtdsp.live.desktop import virtual
from rtdsp.live.desktop.messages import NO_SERVER, GuardianSettings, RouteReport
from rtdsp.live.desktop.microphone import MicrophoneManager
from rtdsp.live.desktop.system import SystemOutputManager
from rtdsp.live.protocol.pipe import Receiver, Sender
from rtdsp.live.sound_server.client import PulseClient, Refused, connect
from rtdsp.spawn import ParentProcess, run_in_thread

assert sys.platform != "win32"

_RETRY_SECONDS = 0.5
_SETTLING_SECONDS = 0.5
# A `wake` that comes just as a wait begins can be missed, so every wait has a limit.
_IDLE_SECONDS = 2.0
_LONGEST_CLEAN_UP_SECONDS = 30


class Guardian:
    def __init__(self, parent: ParentProcess) -> None:
        self._receiver, self._sender = Receiver(parent.input), Sender(parent.output)
        self._settings: GuardianSettings = self._receiver.receive() or sys.exit()
        self._settings_count = 1
        self._manager = (
            SystemOutputManager() if self._settings.mode == "system" else MicrophoneManager()
        )
        self._lock = threading.Lock()
        self._last_sent: dict[str, object] = {}
        self._client: PulseClient | None = None

    def run(self) -> NoReturn:
        while True:
            try:
                if (client := connect()) is None:
                    raise DeviceError(NO_SERVER)
                self._client = client
                try:
                    self._follow(client)
                finally:
                    with self._lock:
                        self._client = None
                    client.close()
            except DeviceError as error:
                self._send(RouteReport(problem=str(error)))
                time.sleep(_RETRY_SECONDS)

    def read_settings(self) -> None:
        """Only `run` applies settings: a second connection could miss a device and add it again."""
        for settings in self._receiver:
            with self._lock:
                self._settings, self._settings_count = settings, self._settings_count + 1
                if self._client:
                    self._client.wake()

    def clean_up_and_exit(self) -> NoReturn:
        signal.alarm(_LONGEST_CLEAN_UP_SECONDS)  # The server may hang.
        try:
            self._lock.acquire()
            if client := connect():
                self._manager.clean_up(client, client.state())
        finally:
            os._exit(0)

    def _follow(self, client: PulseClient) -> None:
        """Returns a moment after the server has changed, so that the caller connects anew.

        If the default changes while any program is connecting, PipeWire tells no other client.
        """
        virtual.remove_abandoned(client, client.state())
        self._update(client)
        while not client.wait(_IDLE_SECONDS):
            pass
        self._update(client)
        deadline = time.monotonic() + _SETTLING_SECONDS
        while (left := deadline - time.monotonic()) > 0 and client.wait(left):
            self._update(client)

    def _update(self, client: PulseClient, tries: int = 3) -> None:
        try:
            with self._lock:
                if report := self._manager.update(client, client.state(), self._settings):
                    self._send(report)
        except Refused:
            # A single refusal only means that a device or a stream went just then.
            if tries == 1:
                raise
            self._update(client, tries - 1)

    def _send(self, report: RouteReport) -> None:
        report = dataclasses.replace(report, settings_count=self._settings_count)
        if vars(report) != self._last_sent:  # Comparing the reports would skip some fields.
            self._last_sent = vars(report)
            with contextlib.suppress(OSError):
                self._sender.send(report)


def main() -> None:
    upgrade.require_parents_release()
    # A log-out or a service manager signals every process at once, and we still have to clean up.
    stop_signals = {signal.SIGTERM, signal.SIGHUP, signal.SIGINT}
    signal.pthread_sigmask(signal.SIG_BLOCK, stop_signals)
    guardian = Guardian(parent := ParentProcess())
    parent.watch(guardian.clean_up_and_exit, guardian.read_settings)
    run_in_thread(guardian.run, then=guardian.clean_up_and_exit)
    signal.sigwait(stop_signals)
    guardian.clean_up_and_exit()


if __name__ == "__main__":
    main()
