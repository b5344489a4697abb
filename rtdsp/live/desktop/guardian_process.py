"""The parent's handle on the guardian: it sends settings, and keeps the latest report."""

import contextlib
import dataclasses
import subprocess
import threading
from collections.abc import Callable
from typing import Any

from rtdsp.live import upgrade
from rtdsp.live.desktop.messages import GuardianSettings, RouteReport
from rtdsp.live.protocol.pipe import Receiver, Sender

_EXIT_SECONDS, _APPLY_SECONDS = 1.0, 3.0


class GuardianProcess:
    """`on_report` is called with the previous report, if there was one, and the new one."""

    def __init__(
        self,
        settings: GuardianSettings,
        on_report: Callable[[RouteReport | None, RouteReport], None],
    ) -> None:
        self.settings, self._on_report = settings, on_report
        self.report: RouteReport | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._reported = threading.Condition()

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self) -> None:
        with self._reported:
            process = upgrade.start_service(
                "rtdsp.live.desktop.guardian", stderr=subprocess.DEVNULL
            )
            assert process.stdin
            self._process, self._sender = process, Sender(process.stdin)
            self.report, self._sent = None, 0
            self._send(self.settings)
        threading.Thread(target=self._read, args=(process,), daemon=True).start()

    def configure(self, wait: bool = False, **changes: Any) -> None:
        """Changes settings. With `wait`, it returns once the guardian has applied them."""
        with self._reported:
            before, self.settings = self.settings, dataclasses.replace(self.settings, **changes)
            if self.settings == before or not self._process:
                return
            self._send(self.settings)
        if wait:
            self.await_report(lambda report: report.settings_count >= self._sent, _APPLY_SECONDS)

    def await_report(self, wanted: Callable[[RouteReport], bool], seconds: float) -> bool:
        with self._reported:
            return bool(
                self._reported.wait_for(lambda: self.report and wanted(self.report), seconds)
            )

    def stop(self) -> None:
        """Gives the guardian a moment to leave the desktop as it would be without us."""
        if process := self._process:
            with self._reported:
                self._send(None)
                self._process = None
            assert process.stdin
            with contextlib.suppress(OSError):
                process.stdin.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_EXIT_SECONDS)

    def _send(self, settings: GuardianSettings | None) -> None:
        if self._process:
            self._sent += 1
            with contextlib.suppress(OSError):
                self._sender.send(settings)

    def _read(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdout
        with process.stdout:
            for report in Receiver(process.stdout):
                self._accept(process, report)
        process.wait()
        ended = "the process that keeps the virtual device has ended"
        self._accept(process, RouteReport(problem=ended))

    def _accept(self, process: subprocess.Popen[bytes], report: RouteReport) -> None:
        with self._reported:
            if process is not self._process:
                return
            before, self.report = self.report, report
            self._reported.notify_all()
        self._on_report(before, report)
