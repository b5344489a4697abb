"""The client of the control socket. A hot key waits for its imports, so keep them few."""

import contextlib
import json
import socket
import sys
import time
from typing import Any, Self

from rtdsp.errors import Error, UsageError
from rtdsp.live.control import transport
from rtdsp.live.control.instance import (
    DEFAULT_NAME,
    MODE_NAMES,
    ControlError,
    Instance,
    reserved_instances,
)
from rtdsp.live.control.log import last_lines
from rtdsp.live.control.transport import JsonConnection
from rtdsp.text import plain, quoted

_TIMEOUT_SECONDS = 5.0


class ControlClient:
    """A connection, for one thread at a time. `timeout` is in seconds, or None for no limit."""

    def __init__(self, instance: Instance) -> None:
        self.timeout: float | None = _TIMEOUT_SECONDS
        self._description = f"the rtdsp named {quoted(instance.name)}"
        try:
            self._connection = _connect(instance)
        except TimeoutError as error:
            raise self._failure(error) from None
        except (OSError, ValueError, KeyError):
            raise ControlError(_not_running_message(instance)) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._connection.hang_up()
        self._connection.close()

    def ask(self, request: str, **arguments: object) -> Any:
        """Returns a request's result. Raises the server's error, or `ControlError` if cut off."""
        try:
            self._connection.socket.settimeout(self.timeout)
            self._connection.send({"version": transport.VERSION, "request": request, **arguments})
            answer = self._connection.receive()
        except (OSError, ValueError) as error:
            self._connection.hang_up()  # A late answer must not pass for the next one.
            raise self._failure(error) from None
        if "error" in answer:
            raise (UsageError if answer.get("usage") else Error)(answer["error"])
        return answer["result"]

    def wait_for_end(self) -> None:
        """Waits after `quit` for the connection to close, which happens as the process ends."""
        try:
            self._connection.receive()
        except TimeoutError:
            raise ControlError(f"{self._description} was told to quit, but has not ended") from None
        except OSError:
            return

    def _failure(self, error: Exception) -> ControlError:
        stuck = isinstance(error, TimeoutError)
        return ControlError(f"{self._description} {'does not answer' if stuck else 'has ended'}")


def _connect(instance: Instance) -> JsonConnection:
    path = instance.socket
    with contextlib.ExitStack() as on_failure:
        if sys.platform != "win32" and transport.can_use_unix_socket(path):
            connection = JsonConnection(socket.socket(socket.AF_UNIX))
            on_failure.callback(connection.close)
            connection.socket.settimeout(_TIMEOUT_SECONDS)
            with transport.unix_address(path) as address:
                _connect_with_retry(connection.socket, address)
        else:
            endpoint = json.loads(instance.port_file.read_bytes())
            peer = transport.LOOPBACK, endpoint["port"]
            connection = JsonConnection(socket.create_connection(peer, _TIMEOUT_SECONDS))
            on_failure.callback(connection.close)
            connection.send({"secret": endpoint["client_secret"]})
            # After a kill, any program may have taken the port.
            if connection.receive()["secret"] != endpoint["server_secret"]:
                raise ConnectionRefusedError
        on_failure.pop_all()
    return connection


def _connect_with_retry(connection: socket.socket, address: str) -> None:
    """Retries, since a Unix socket refuses at once while its backlog is full."""
    deadline = time.monotonic() + _TIMEOUT_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(BlockingIOError):
            return connection.connect(address)
        time.sleep(0.005)
    raise TimeoutError


def running_instances() -> list[Instance]:
    found = []
    for instance in reserved_instances():
        with contextlib.suppress(OSError, ValueError, KeyError):
            _connect(instance).close()
            found.append(instance)
    return found


def statuses() -> list[dict[str, Any]]:
    """Returns the status of each rtdsp that answers."""
    found = []
    for instance in reserved_instances():
        with contextlib.suppress(Error), ControlClient(instance) as client:
            found.append(client.ask("status"))
    return found


def find_instance(name: str | None, mode: str | None = None) -> Instance:
    """Finds the rtdsp that a command is meant for.

    Without a name, that is the only one running, or the only one in `mode`, or else default. The
    names system and mic stand for those modes, unless an instance really has that name.
    """
    if name is not None and name not in MODE_NAMES.values():
        return Instance(name)
    instance, running = Instance(DEFAULT_NAME if name is None else name), running_instances()
    if name is None and len(running) == 1:
        return running[0]
    if name is not None:
        taken = name in [each.name for each in running]
        mode = next((m for m, word in MODE_NAMES.items() if word == name and not taken), None)
    names = [each["name"] for each in statuses() if each.get("mode") == mode] if mode else []
    return Instance(names[0]) if len(names) == 1 else instance


def require_open_stream(instance: Instance) -> None:
    """Raises unless `instance` has opened its devices, which the UI needs."""
    with ControlClient(instance) as client:
        status = client.ask("status")
    if status["rate"] is None:
        raise Error(
            f"the rtdsp named {quoted(instance.name)} is {status['state']}, and has no sound to "
            f"show yet; see {instance.command('ctl status')}"
        )


def _not_running_message(instance: Instance) -> str:
    absent = f"no rtdsp named {quoted(instance.name)} is running"
    if others := [other.name for other in running_instances()]:
        return f"{absent}; with --name, choose from {', '.join(others)}"
    lines = [f"{absent}; start one with {instance.command('live --background')}"]
    if last := last_lines(instance.log):
        lines += [f"Its log, {plain(str(instance.log))}, ends:", *(f"  {line}" for line in last)]
    return "\n".join(lines)
