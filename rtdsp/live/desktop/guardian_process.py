"""The router's end of the pipes to a guardian process."""

import contextlib
import dataclasses
import pickle
import subprocess
import threading
from collections.abc import Callable
from typing import Any

from rtdsp.live import upgrade
from rtdsp.live.desktop.messages import Orders, Report

_LEAVING_SECONDS, _OBEYING_SECONDS = 1.0, 3.0


class GuardianLink:
    """`on_report` is given the last report, if there was one, and the new one."""

    def __init__(self, orders: Orders, on_report: Callable[[Report | None, Report], None]) -> None:
        self.orders = orders
        self.report: Report | None = None  # the latest
        self._on_report = on_report
        self._process: subprocess.Popen[bytes] | None = None
        self._sent = 0
        self._reported = threading.Condition()

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self) -> None:
        command, environment = upgrade.helper_process("rtdsp.live.desktop.guardian")
        with self._reported:
            self.report, self._sent = None, 1
            self._process = process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=environment,
                start_new_session=True,
            )
            self._send(self.orders)
        threading.Thread(target=self._read, args=(process,), daemon=True).start()

    def order(self, wait: bool = False, **changes: Any) -> None:
        """With `wait`, it returns once the guardian has reported on the change."""
        with self._reported:
            before, self.orders = self.orders, dataclasses.replace(self.orders, **changes)
            if self.orders == before or not self._process:
                return
            self._sent += 1
            self._send(self.orders)
        if wait:
            self.await_report(lambda report: report.obeyed >= self._sent, _OBEYING_SECONDS)

    def await_report(self, wanted: Callable[[Report], bool], seconds: float) -> bool:
        with self._reported:
            return self._reported.wait_for(
                lambda: bool(self.report and wanted(self.report)), seconds
            )

    def end(self) -> None:
        """Gives it a moment to leave the desktop as it would be without us."""
        if process := self._process:
            with self._reported:
                self._send(None)  # A fork of ours would keep the pipe open.
                self._process = None
            assert process.stdin
            with contextlib.suppress(OSError):
                process.stdin.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_LEAVING_SECONDS)

    def _send(self, orders: Orders | None) -> None:
        if self._process and self._process.stdin:
            with contextlib.suppress(OSError):
                self._process.stdin.write(pickle.dumps(orders))
                self._process.stdin.flush()

    def _read(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdout
        with process.stdout as reports, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._take(process, pickle.load(reports))
        process.wait()
        self._take(process, Report(problem="the process that keeps the virtual device has ended"))

    def _take(self, process: subprocess.Popen[bytes], report: Report) -> None:
        with self._reported:
            if process is not self._process:
                return
            before, self.report = self.report, report
            self._reported.notify_all()
        self._on_report(before, report)
