"""Control over OSC. Messages are gathered and applied together, so a flood is a few changes."""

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
from rtdsp.live.control.wakeup_pipe import WakeupPipe
from rtdsp.text import quoted, suggestion

_PREFIX = "/rtdsp/"
_ADDRESS = re.compile(rf"{_PREFIX}(?:{'|'.join(COMMANDS)})(?:/[1-9]\d{{0,2}}(?:/[a-z]+)?)?")
_MOST_MATCHED_FILTERS = 64  # a pattern is tried on every key of each
_APPLY_SECONDS = 0.02
_COMPLAIN_SECONDS = 2.0
_MOST_WAITING = 4096
_RECEIVE_BUFFER_BYTES = 4 << 20  # the system may grant less


def read_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (port.isdecimal() and len(port) < 6 and int(port) < 65536):
        raise UsageError(f"--osc takes PORT or HOST:PORT, up to 65535, not {quoted(address)}")
    return host.strip("[]") or "127.0.0.1", int(port)


class OscServer:
    """`address` is PORT, for this machine alone, or HOST:PORT."""

    def __init__(self, controls: RemoteControl, address: str) -> None:
        self._controls = controls
        host, port = read_address(address)
        try:
            family, kind, _, _, place = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
            with contextlib.ExitStack() as unbound:
                self._socket = unbound.enter_context(socket.socket(family, kind))
                self._socket.bind(place)
                unbound.pop_all()
        except (OSError, UnicodeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise Error(f"cannot listen for OSC on {quoted(address)}: {reason}") from None
        self._socket.setblocking(False)
        with contextlib.suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
        self.host, self.port = self._socket.getsockname()[:2]
        self._doorbell = WakeupPipe(self._socket)
        # By address, in the order in which they came. A later one takes an earlier one's place.
        self._waiting: dict[object, tuple[str, list[Any]]] = {}
        self._news, self._closed = threading.Condition(), False
        self._complained = -_COMPLAIN_SECONDS

    def __enter__(self) -> Self:
        # Apart, so that a slow design does not leave the socket to overflow.
        for work in (self._listen, self._apply):
            threading.Thread(target=work, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._doorbell.stop()
        with self._news:
            self._closed = True
            self._news.notify()

    def _listen(self) -> None:
        while self._doorbell.wait():
            try:
                datagram = self._socket.recv(65536)
            except OSError:
                continue
            with self._news:  # a bundle takes effect as one
                for message in messages_in(datagram):
                    if message is None:
                        self._complain("a packet was not an OSC message of numbers and text")
                    else:
                        self._take(message.address, message.params)
                self._news.notify()

    def _take(self, pattern: str, values: list[Any]) -> None:
        addresses = [pattern] if _ADDRESS.fullmatch(pattern) else matching(pattern, self._known())
        if not addresses:
            self._complain(f"{quoted(pattern)} is not an address of ours")
        for address in addresses:
            # /band/3 is the command `band` with 3 before its values.
            name, *arguments = address.removeprefix(_PREFIX).split("/")
            try:
                # Checked now, so that a wrong message does not take a right one's place.
                given = [*arguments, *_as_arguments(name, values)]
                read_arguments(name, given)
            except Error as error:
                self._complain(f"{address}: {error}")
                continue
            key = object() if values == ["toggle"] else address
            if self._waiting.pop(key, None) or len(self._waiting) < _MOST_WAITING:
                self._waiting[key] = name, given

    def _known(self) -> Iterator[str]:
        chain = self._controls.session.playback.chain
        bands, filters = len(read_sliders(chain).gains), len(read_bands(chain))
        yield from (f"{_PREFIX}{name}" for name in COMMANDS if name not in ("band", "filter"))
        yield from (f"{_PREFIX}band/{band}" for band in range(1, bands + 1))
        for number in range(1, min(filters, _MOST_MATCHED_FILTERS) + 1):
            yield from (f"{_PREFIX}filter/{number}/{key}" for key in FILTER_KEYS)

    def _apply(self) -> None:
        while True:
            with self._news:
                self._news.wait_for(lambda: self._waiting or self._closed)
                if self._closed:
                    return
                commands, self._waiting = self._waiting, {}
            for name, arguments in commands.values():
                try:
                    self._controls.run(name, arguments)
                except UnsupportedError as error:
                    self._complain(f"{_PREFIX}{name}: {error.advising('take it out of the file')}")
                except Error as error:
                    self._complain(f"{_PREFIX}{name}: {error}")
            time.sleep(_APPLY_SECONDS)

    def _complain(self, message: str) -> None:
        if time.monotonic() - self._complained >= _COMPLAIN_SECONDS:
            self._complained = time.monotonic()
            self._controls.session.events.post("error", f"OSC ignored: {message}")


def _as_arguments(name: str, values: list[Any]) -> list[Any]:
    if name == "preset":
        return [_library_path(value) for value in values[:2]]
    return [values] if name == "gains" else values


def _library_path(name: object) -> Path:
    """Whoever can reach the port may choose among the presets, but not name any file."""
    presets = library.entries()
    if not isinstance(name, str) or name not in presets:
        raise UsageError(f"no preset is named {quoted(name)}; {suggestion(str(name), presets)}")
    return presets[name].path
