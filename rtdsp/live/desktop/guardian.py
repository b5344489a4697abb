"""The process that steers the sound server for us, and gives the desktop its sound back.

Only rtdsp holds its standard input, so that ends however rtdsp does. `Orders` come in there, and
`Report`s go back.
"""

import contextlib
import dataclasses
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import NoReturn

from rtdsp.errors import DeviceError
from rtdsp.live import upgrade
from rtdsp.live.desktop import virtual
from rtdsp.live.desktop.messages import NO_SERVER, Orders, Report
from rtdsp.live.desktop.microphone import Microphone
from rtdsp.live.desktop.system import SystemOutput
from rtdsp.live.sound_server.client import Refused, SoundServerClient, connect
from rtdsp.spawn import await_parents_end

assert sys.platform != "win32"

_RETRY_SECONDS = 0.5
_SETTLING_SECONDS = 0.5
# A `wake` that comes just as a wait begins can be missed, so no wait is for good.
_IDLE_SECONDS = 2.0
_LONGEST_LEAVING_SECONDS = 30


class Guardian:
    def __init__(self, orders: Orders) -> None:
        self._orders, self._obeyed = orders, 1
        self._duty = SystemOutput() if orders.mode == "system" else Microphone()
        self._lock = threading.Lock()
        self._told = b""
        self._client: SoundServerClient | None = None

    def keep(self) -> NoReturn:
        while True:
            try:
                with self._connected() as client:
                    self._follow(client)
            except DeviceError as error:
                self._tell(Report(problem=str(error)))
                time.sleep(_RETRY_SECONDS)

    def obey(self, orders: Orders) -> None:
        """Leaves the work to `keep`: a second connection could miss a new device, and double it."""
        with self._lock:
            self._orders, self._obeyed = orders, self._obeyed + 1
            if self._client:
                self._client.wake()

    def leave(self) -> NoReturn:
        signal.alarm(_LONGEST_LEAVING_SECONDS)  # the server may hang
        try:
            self._lock.acquire()
            if client := connect():
                self._duty.leave(client, client.scene())
        finally:
            os._exit(0)

    @contextlib.contextmanager
    def _connected(self) -> Iterator[SoundServerClient]:
        if (client := connect()) is None:
            raise DeviceError(NO_SERVER)
        self._client = client
        try:
            yield client
        finally:
            with self._lock:
                self._client = None
            client.close()

    def _follow(self, client: SoundServerClient) -> None:
        """Returns a moment after something has changed, when a new connection is due.

        If the default changes while any program is connecting, PipeWire tells no other client.
        """
        virtual.remove_abandoned(client, client.scene())
        self._tend(client)
        while not client.wait(_IDLE_SECONDS):
            pass
        self._tend(client)
        due = time.monotonic() + _SETTLING_SECONDS
        while (left := due - time.monotonic()) > 0 and client.wait(left):
            self._tend(client)

    def _tend(self, client: SoundServerClient, tries: int = 3) -> None:
        try:
            with self._lock:
                self._tell(self._duty.tend(client, client.scene(), self._orders))
        except Refused:
            # Once, it only means that something went just then.
            if tries == 1:
                raise
            self._tend(client, tries - 1)

    def _tell(self, report: Report | None) -> None:
        told = report and pickle.dumps(dataclasses.replace(report, obeyed=self._obeyed))
        if told and told != self._told:
            self._told = told
            with contextlib.suppress(OSError):
                sys.stdout.buffer.write(told)
                sys.stdout.buffer.flush()


def main() -> None:
    upgrade.require_parents_release()
    # A log-out or a service manager signals every process at once, and we still have to tidy up.
    ending = {signal.SIGTERM, signal.SIGHUP, signal.SIGINT}
    signal.pthread_sigmask(signal.SIG_BLOCK, ending)
    guardian = Guardian(pickle.load(sys.stdin.buffer))

    def take_orders() -> None:
        while orders := pickle.load(sys.stdin.buffer):
            guardian.obey(orders)

    def leave_after(work: Callable[[], object]) -> None:
        try:
            work()
        finally:
            guardian.leave()

    for work in (guardian.keep, await_parents_end, lambda: signal.sigwait(ending)):
        threading.Thread(target=leave_after, args=(work,), daemon=True).start()
    leave_after(take_orders)


if __name__ == "__main__":
    main()
