"""Asking a running rtdsp. A hot key waits for this module's imports, so they are few."""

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

PATIENCE_SECONDS = 5.0


class ControlClient:
    """For one thread at a time. `seconds` is how long to wait for an answer; None is for ever."""

    def __init__(self, instance: Instance) -> None:
        self.seconds: float | None = PATIENCE_SECONDS
        self._who = f"the rtdsp named {quoted(instance.name)}"
        try:
            self._wire = _connect(instance)
        except TimeoutError as error:
            raise self._failure(error) from None
        except (OSError, ValueError, KeyError):
            raise ControlError(_absence(instance)) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._wire.hang_up()
        self._wire.close()

    def ask(self, request: str, **arguments: object) -> Any:
        """Raises the other side's refusal, or `ControlError` if the connection is lost."""
        try:
            self._wire.socket.settimeout(self.seconds)
            self._wire.send({"version": transport.VERSION, "request": request, **arguments})
            answer = self._wire.receive()
        except (OSError, ValueError) as error:
            self._wire.hang_up()  # or a late answer would be taken for the next one
            raise self._failure(error) from None
        if "error" in answer:
            raise (UsageError if answer.get("usage") else Error)(answer["error"])
        return answer["result"]

    def wait_for_end(self) -> None:
        """After `quit`, the connection closes only as the process ends."""
        try:
            self._wire.receive()
        except TimeoutError:
            raise ControlError(f"{self._who} was told to quit, but has not ended") from None
        except OSError:
            return

    def _failure(self, error: Exception) -> ControlError:
        stuck = isinstance(error, TimeoutError)
        return ControlError(f"{self._who} {'does not answer' if stuck else 'has ended'}")


def _connect(instance: Instance) -> JsonConnection:
    path = instance.socket
    with contextlib.ExitStack() as unconnected:
        if sys.platform != "win32" and transport.can_use_unix_socket(path):
            line = JsonConnection(socket.socket(socket.AF_UNIX))
            unconnected.callback(line.close)
            line.socket.settimeout(PATIENCE_SECONDS)
            with transport.unix_address(path) as address:
                _connect_in_turn(line.socket, address)
        else:
            door = json.loads(instance.port_file.read_bytes())
            line = JsonConnection(
                socket.create_connection((transport.LOOPBACK, door["port"]), PATIENCE_SECONDS)
            )
            unconnected.callback(line.close)
            line.send({"secret": door["client_secret"]})
            # After a kill, any program may have taken the port.
            if line.receive()["secret"] != door["server_secret"]:
                raise ConnectionRefusedError
        unconnected.pop_all()
    return line


def _connect_in_turn(connection: socket.socket, address: str) -> None:
    """While its queue of connections is full, a Unix socket refuses at once."""
    deadline = time.monotonic() + PATIENCE_SECONDS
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
    """That of each rtdsp that answers."""
    found = []
    for instance in reserved_instances():
        with contextlib.suppress(Error), ControlClient(instance) as client:
            found.append(client.ask("status"))
    return found


def find_instance(name: str | None, mode: str | None = None) -> Instance:
    """Without a name it is the only rtdsp that runs, or the only one in `mode`, or else default.

    Where none is named system or mic, those words mean the one that runs in that way.
    """
    if name is not None and name not in MODE_NAMES.values():
        return Instance(name)
    instance, running = Instance(DEFAULT_NAME if name is None else name), running_instances()
    if name is None and len(running) == 1:
        return running[0]
    if name is not None:
        taken = name in [each.name for each in running]
        mode = next((m for m, word in MODE_NAMES.items() if word == name and not taken), None)
    alike = [status["name"] for status in statuses() if status.get("mode") == mode] if mode else []
    return Instance(alike[0]) if len(alike) == 1 else instance


def require_open_stream(instance: Instance) -> None:
    """Raises unless that rtdsp has opened its devices, which the UI needs."""
    with ControlClient(instance) as client:
        status = client.ask("status")
    if status["rate"] is None:
        raise Error(
            f"the rtdsp named {quoted(instance.name)} is {status['state']}, and has no sound to "
            f"show yet; see {instance.command('ctl status')}"
        )


def _absence(instance: Instance) -> str:
    absent = f"no rtdsp named {quoted(instance.name)} is running"
    if others := [other.name for other in running_instances()]:
        return f"{absent}; with --name, choose from {', '.join(others)}"
    lines = [f"{absent}; start one with {instance.command('live --background')}"]
    if last := last_lines(instance.log):
        lines += [f"Its log, {plain(str(instance.log))}, ends:", *(f"  {line}" for line in last)]
    return "\n".join(lines)
