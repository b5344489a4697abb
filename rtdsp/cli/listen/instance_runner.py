"""Gives the session of `rtdsp live` its name, control socket and log, and waits for its devices."""

import contextlib
import threading
import time
import traceback
from collections.abc import Iterator
from typing import Self

import click

from rtdsp.cli.common import terminal
from rtdsp.cli.listen import background, run_session
from rtdsp.cli.listen.shutdown import Shutdown
from rtdsp.errors import DeviceError, Error
from rtdsp.live.attach.ui_service import UiService
from rtdsp.live.control.client import statuses
from rtdsp.live.control.ctl_service import CtlService
from rtdsp.live.control.instance import DEFAULT_NAME, ControlError, Instance
from rtdsp.live.control.log import Log
from rtdsp.live.control.name_lock import reserve_name
from rtdsp.live.control.reload import Reloader
from rtdsp.live.control.server import ControlServer, Handlers
from rtdsp.live.desktop.messages import SYSTEM_IS_TAKEN
from rtdsp.live.microphone import AntiFeedback
from rtdsp.live.session import Session

# Each try to open the devices starts an audio process, so the pauses, in seconds, grow.
_PAUSES = (0.5, 1, 1, 2, 2, 4, 4)
_LONGEST_PAUSE = 8


class InstanceRunner(contextlib.ExitStack):
    """A context that reserves the name. Inside it, call `serve` and then `start`.

    `mode` is the request's `desktop`, and `detached` is true in the process behind --background.
    """

    def __init__(self, name: str | None, mode: str | None, detached: bool, wait: bool) -> None:
        super().__init__()
        self.shutdown = Shutdown()
        self.instance: Instance | None = None  # None if there can be no socket
        self._name = _background_name(mode) if detached and name is None else name
        self._detached, self._wait = detached, wait
        self._log: Log | None = None
        self._notices: list[str] = []
        self._phase = "starting"  # the state to report while the session says "stopped"

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as entering:
            entering.push(self)
            self.enter_context(self.shutdown)
            with self._socket_optional():
                self.instance = self.enter_context(reserve_name(self._name))
            if self.instance and self.instance.name != (self._name or DEFAULT_NAME):
                self._notices.append(
                    f"another rtdsp is running, so this one takes --name {self.instance.name}"
                )
            if self.instance and (self._detached or self._wait):
                self._keep_log(Log(self.instance.log))
            entering.pop_all()
        return self

    def serve(self, session: Session, reloader: Reloader, suppressor: AntiFeedback) -> None:
        self._session, session.on_failure = session, self.shutdown.fail
        name, log = self.instance.name if self.instance else "", self._log
        service = CtlService(session, reloader, name, self._state, log.path if log else None)

        def handlers() -> Handlers:
            return {**service.handlers(), **UiService(session, reloader, suppressor).handlers()}

        with self._socket_optional():
            if self.instance:
                self.enter_context(ControlServer(self.instance, handlers, self.shutdown.request))
        if log:
            for notice in session.playback.chain.notices:
                log.write("notice", notice)
            session.events.listeners.append(lambda event: log.write(event.kind, event.message))
        for notice in self._notices:
            session.events.post("notice", notice)

    def start(self) -> bool:
        """Returns True once sound is flowing, or False if told to stop while waiting for it."""
        self.callback(self._session.stop)
        try:
            self._start_or_wait()
        except KeyboardInterrupt:
            if not self._wait:
                raise
            return False
        self._phase = "reconnecting"
        description = run_session.describe_stream(self._session.info)
        if self._log:
            self._log.write("started", description)
        self._detach(f"{description}.")
        return True

    def _state(self) -> str:
        if self.shutdown.is_due():
            return "stopping"
        return self._phase if (state := self._session.state) == "stopped" else state

    def _start_or_wait(self) -> None:
        reported, pauses = None, iter(_PAUSES)
        while not self.shutdown.is_due():
            try:
                return self._session.start()
            except DeviceError as error:
                if not self._wait:
                    raise DeviceError(f"{error}\nWith --wait, rtdsp keeps trying.") from None
                self._phase = "waiting"
                if str(error) != reported:
                    reported = str(error)
                    self._session.events.post("lost", f"{error}\nWaiting until that changes.")
                    run_session.print_events(self._session)
                    terminal.tell_if_hidden("Waiting for a device. Ctrl-C stops.")
                    self._detach("It plays once it can.")
            time.sleep(next(pauses, _LONGEST_PAUSE))
        raise KeyboardInterrupt

    def _detach(self, message: str) -> None:
        if self._detached and self.instance:
            run_session.print_events(self._session)
            click.echo(f"{message}\n{run_session.how_to_reach(self.instance)}", err=True)
            background.detach()

    def _keep_log(self, log: Log) -> None:
        def ended(kind: object, error: BaseException | None, trace: object) -> None:
            if isinstance(error, Error | OSError):
                log.write("error", str(error))
            elif isinstance(error, Exception):
                log.write("error", _traceback_text(error))
            log.write("stopped", "rtdsp has ended")

        def thread_failed(failure: threading.ExceptHookArgs) -> None:
            log.write("error", _traceback_text(failure.exc_value))

        self._log = log
        self.push(ended)
        if self._detached:
            threading.excepthook = thread_failed

    @contextlib.contextmanager
    def _socket_optional(self) -> Iterator[None]:
        """Turns a failure of the socket into a notice, unless we have a --name or are detached."""
        try:
            yield
        except (ControlError, OSError) as error:
            if self._name is not None or self._detached:
                raise
            self.instance = None
            self._notices.append(f"'rtdsp ctl' and 'rtdsp ui' cannot reach this rtdsp: {error}")


def _background_name(mode: str | None) -> str | None:
    """Picks a name that is taken only if the same mode is running, so that a repeat is refused."""
    if mode is None:
        return DEFAULT_NAME
    name = next((status["name"] for status in statuses() if status.get("mode") == mode), None)
    if name and mode == "system":  # Unlike a second microphone, another name would not help.
        raise ControlError(SYSTEM_IS_TAKEN)
    return name


def _traceback_text(error: BaseException | None) -> str:
    return "".join(traceback.format_exception(error, limit=-8, chain=False)).strip()
