"""The OSC server. It keeps only each address's newest message, so a flood makes few changes."""

import contextlib
import re
import socket
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from rtdsp.chain.bands import read_bands
from rtdsp.chain.sliders import read_sliders
from rtdsp.errors import Error, UnsupportedError, UsageError
from rtdsp.formats import library
from rtdsp.live.control.commands import COMMANDS, FILTER_KEYS, RemoteControl, read_arguments
from rtdsp.live.control.osc_packets import matching, messages_in
from rtdsp.live.control.transport import WakeupPipe
from rtdsp.text import quoted, suggestion

_PREFIX = "/rtdsp/"
_ADDRESS = re.compile(rf"{_PREFIX}(?:{'|'.join(COMMANDS)})(?:/[1-9]\d{{0,2}}(?:/[a-z]+)?)?")
_MOST_MATCHED_FILTERS = 64  # This bounds the work, since a pattern is tried on every key of each.
_APPLY_SECONDS = 0.02
_REPORT_INTERVAL_SECONDS = 2.0
_MOST_PENDING = 4096
_RECEIVE_BUFFER_BYTES = 4 << 20  # The system may grant less.


def read_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (port.isdecimal() and len(port) < 6 and int(port) < 65536):
        raise UsageError(f"--osc takes PORT or HOST:PORT, up to 65535, not {quoted(address)}")
    return host.strip("[]") or "127.0.0.1", int(port)


class OscServer:
    """Runs live commands from OSC. `address` is PORT, for this machine alone, or HOST:PORT."""

    def __init__(self, remote: RemoteControl, address: str) -> None:
        self._remote = remote
        host, port = read_address(address)
        try:
            family, kind, _, _, endpoint = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
            with contextlib.ExitStack() as on_failure:
                self._socket = on_failure.enter_context(socket.socket(family, kind))
                self._socket.bind(endpoint)
                on_failure.pop_all()
        except (OSError, UnicodeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise Error(f"cannot listen for OSC on {quoted(address)}: {reason}") from None
        self._socket.setblocking(False)
        with contextlib.suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
        self.host, self.port = self._socket.getsockname()[:2]
        self._wakeup = WakeupPipe(self._socket)
        # The pending commands by address, in order of arrival. A newer one replaces an older one.
        self._pending: dict[object, tuple[str, list[Any]]] = {}
        self._arrived, self._closed = threading.Condition(), False
        self._reported_at = -_REPORT_INTERVAL_SECONDS

    def __enter__(self) -> Self:
        # With two threads, a slow design does not let the socket's buffer overflow.
        for work in (self._listen, self._apply):
            threading.Thread(target=work, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._wakeup.stop()
        with self._arrived:
            self._closed = True
            self._arrived.notify()

    def _listen(self) -> None:
        while self._wakeup.wait():
            try:
                datagram = self._socket.recv(65536)
            except OSError:
                continue
            with self._arrived:  # Under the lock, a bundle takes effect as a whole.
                for message in messages_in(datagram):
                    if message is None:
                        self._report("a packet was not an OSC message of numbers and text")
                    else:
                        self._enqueue(message.address, message.params)
                self._arrived.notify()

    def _enqueue(self, pattern: str, values: list[Any]) -> None:
        is_literal = _ADDRESS.fullmatch(pattern)
        addresses = [pattern] if is_literal else matching(pattern, self._known_addresses())
        if not addresses:
            self._report(f"{quoted(pattern)} is not an address of ours")
        for address in addresses:
            # /band/3 is the command `band` with 3 before its values.
            name, *arguments = address.removeprefix(_PREFIX).split("/")
            try:
                # Check it now, so that an invalid message does not replace a valid one.
                given = [*arguments, *_as_arguments(name, values)]
                read_arguments(name, given)
            except Error as error:
                self._report(f"{address}: {error}")
                continue
            key = object() if values == ["toggle"] else address  # Every toggle counts.
            if self._pending.pop(key, None) or len(self._pending) < _MOST_PENDING:
                self._pending[key] = name, given

    def _known_addresses(self) -> Iterator[str]:
        chain = self._remote.session.playback.chain
        bands, filters = len(read_sliders(chain).gains), len(read_bands(chain))
        yield from (f"{_PREFIX}{name}" for name in COMMANDS if name not in ("band", "filter"))
        yield from (f"{_PREFIX}band/{band}" for band in range(1, bands + 1))
        for number in range(1, min(filters, _MOST_MATCHED_FILTERS) + 1):
            yield from (f"{_PREFIX}filter/{number}/{key}" for key in FILTER_KEYS)

    def _apply(self) -> None:
        while True:
            with self._arrived:
                self._arrived.wait_for(lambda: self._pending or self._closed)
                if self._closed:
                    return
                commands, self._pending = self._pending, {}
            for name, arguments in commands.values():
                try:
                    self._remote.run(name, arguments)
                except UnsupportedError as error:
                    self._report(f"{_PREFIX}{name}: {error.advising('take it out of the file')}")
                except Error as error:
                    self._report(f"{_PREFIX}{name}: {error}")
            time.sleep(_APPLY_SECONDS)

    def _report(self, message: str) -> None:
        if time.monotonic() - self._reported_at >= _REPORT_INTERVAL_SECONDS:
            self._reported_at = time.monotonic()
            self._remote.session.events.post("error", f"OSC ignored: {message}")


def _as_arguments(name: str, values: list[Any]) -> list[Any]:
    if name == "preset":
        return [_library_path(value) for value in values[:2]]
    return [values] if name == "gains" else values


def _library_path(name: object) -> Path:
    """Finds a preset in the library. Anyone may reach the port, so a file's path is refused."""
    presets = library.entries()
    if not isinstance(name, str) or name not in presets:
        raise UsageError(f"no preset is named {quoted(name)}; {suggestion(str(name), presets)}")
    return presets[name].path
