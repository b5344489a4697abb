"""Asking a running rtdsp. A hot key waits for this module's imports, so they are few."""

import contextlib
import json
import socket
import sys
import time
from typing import Any, Self

from rtdsp.errors import Error, UsageError
from rtdsp.live.control import wire
from rtdsp.live.control.log import last_lines
from rtdsp.live.control.places import DEFAULT_NAME, MODE_NAMES, ControlError, Place, claimed_places
from rtdsp.live.control.wire import Wire
from rtdsp.text import plain, quoted

PATIENCE_SECONDS = 5.0


class ControlClient:
    """For one thread at a time. `seconds` is how long to wait for an answer; None is for ever."""

    def __init__(self, place: Place) -> None:
        self.seconds: float | None = PATIENCE_SECONDS
        self._who = f"the rtdsp named {quoted(place.name)}"
        try:
            self._wire = _connect(place)
        except TimeoutError as error:
            raise self._failure(error) from None
        except (OSError, ValueError, KeyError):
            raise ControlError(_absence(place)) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._wire.hang_up()
        self._wire.close()

    def ask(self, request: str, **arguments: object) -> Any:
        """Raises the other side's refusal, or `ControlError` if the connection is lost."""
        try:
            self._wire.socket.settimeout(self.seconds)
            self._wire.send({"version": wire.VERSION, "request": request, **arguments})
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


def _connect(place: Place) -> Wire:
    path = place.socket
    with contextlib.ExitStack() as unconnected:
        if sys.platform != "win32" and wire.takes_unix_socket(path):
            line = Wire(socket.socket(socket.AF_UNIX))
            unconnected.callback(line.close)
            line.socket.settimeout(PATIENCE_SECONDS)
            with wire.unix_address(path) as address:
                _connect_in_turn(line.socket, address)
        else:
            door = json.loads(place.port_file.read_bytes())
            line = Wire(socket.create_connection((wire.LOOPBACK, door["port"]), PATIENCE_SECONDS))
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


def running_places() -> list[Place]:
    found = []
    for place in claimed_places():
        with contextlib.suppress(OSError, ValueError, KeyError):
            _connect(place).close()
            found.append(place)
    return found


def statuses() -> list[dict[str, Any]]:
    """That of each rtdsp that answers."""
    found = []
    for place in claimed_places():
        with contextlib.suppress(Error), ControlClient(place) as client:
            found.append(client.ask("status"))
    return found


def find_place(name: str | None, mode: str | None = None) -> Place:
    """Without a name it is the only rtdsp that runs, or the only one in `mode`, or else default.

    Where none is named system or mic, those words mean the one that runs in that way.
    """
    if name is not None and name not in MODE_NAMES.values():
        return Place(name)
    place, running = Place(DEFAULT_NAME if name is None else name), running_places()
    if name is None and len(running) == 1:
        return running[0]
    if name is not None:
        taken = name in [each.name for each in running]
        mode = next((m for m, word in MODE_NAMES.items() if word == name and not taken), None)
    alike = [status["name"] for status in statuses() if status.get("mode") == mode] if mode else []
    return Place(alike[0]) if len(alike) == 1 else place


def require_sound(place: Place) -> None:
    """Raises unless that rtdsp has opened its devices, which the UI needs."""
    with ControlClient(place) as client:
        status = client.ask("status")
    if status["rate"] is None:
        raise Error(
            f"the rtdsp named {quoted(place.name)} is {status['state']}, and has no sound to "
            f"show yet; see {place.command('ctl status')}"
        )


def _absence(place: Place) -> str:
    absent = f"no rtdsp named {quoted(place.name)} is running"
    if others := [other.name for other in running_places()]:
        return f"{absent}; with --name, choose from {', '.join(others)}"
    lines = [f"{absent}; start one with {place.command('live --background')}"]
    if last := last_lines(place.log):
        lines += [f"Its log, {plain(str(place.log))}, ends:", *(f"  {line}" for line in last)]
    return "\n".join(lines)
