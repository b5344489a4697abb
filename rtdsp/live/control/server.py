"""Serves the control socket. Each client has a thread, so a stuck one holds up only itself."""

import contextlib
import json
import secrets
import socket
import sys
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeAlias

from rtdsp.atomic import replacing
from rtdsp.errors import Error, UsageError
from rtdsp.live.control import transport
from rtdsp.live.control.instance import ControlError, Instance
from rtdsp.live.control.transport import JsonConnection
from rtdsp.live.control.wakeup_pipe import WakeupPipe
from rtdsp.text import plain, quoted, suggestion

# By the request's name. Each takes the request's other keys as its arguments.
# One named `leave` is called too when the client has gone.
Handlers: TypeAlias = Mapping[str, Callable[..., object]]

MOST_CLIENTS = 32
# When all places are taken, the client that has been silent longest loses its own. One that has
# made a request counts as heard for this much longer, so a flood of connections spares a UI.
_CREDIT_SECONDS = 5.0
_GREETING_BYTES = 200


class ControlServer:
    """Serves a reserved `instance`. `handlers` is called once for each client."""

    def __init__(
        self, instance: Instance, handlers: Callable[[], Handlers], quit: Callable[[], object]
    ) -> None:
        self._handlers, self._quit = handlers, quit
        self._secrets: dict[str, str] = {}
        self._last_heard: dict[JsonConnection, float] = {}
        self._lock = threading.Lock()
        try:
            self._listener = self._listen(instance)
        except OSError as error:
            raise ControlError(
                f"cannot listen on {plain(str(instance.socket))}: {error.strerror or error}"
            ) from None
        self._listener.setblocking(False)
        self._doorbell = WakeupPipe(self._listener)

    def __enter__(self) -> Self:
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._doorbell.stop()
        with self._lock:
            for line in self._last_heard:
                line.hang_up()

    def _listen(self, instance: Instance) -> socket.socket:
        path = instance.socket
        if sys.platform != "win32" and transport.can_use_unix_socket(path):
            with transport.unix_address(path) as address:
                listener = socket.create_server(address, family=socket.AF_UNIX)
            path.chmod(0o600)
            return listener
        # Every user can reach a port, so a client shows that it can read our folder.
        listener = socket.create_server((transport.LOOPBACK, 0))
        self._secrets = {f"{side}_secret": secrets.token_hex() for side in ("client", "server")}
        door = {"version": transport.VERSION, "port": listener.getsockname()[1], **self._secrets}
        with replacing(instance.port_file) as draft:
            draft.write_text(json.dumps(door))
        return listener

    def _accept(self) -> None:
        while self._doorbell.wait():
            try:
                self._admit(JsonConnection(self._listener.accept()[0]))
            except (OSError, RuntimeError):  # out of descriptors or threads, for now
                time.sleep(0.05)

    def _admit(self, line: JsonConnection) -> None:
        line.socket.setblocking(True)
        with self._lock:
            if len(self._last_heard) >= MOST_CLIENTS:
                idlest = min(self._last_heard, key=self._last_heard.__getitem__)
                del self._last_heard[idlest]
                idlest.hang_up()
            self._last_heard[line] = time.monotonic()
        threading.Thread(target=self._serve, args=(line,), daemon=True).start()

    def _serve(self, line: JsonConnection) -> None:
        try:
            if self._greet(line):
                self._converse(line)
        except (OSError, ValueError) as error:
            with contextlib.suppress(OSError):
                line.send({"error": str(error), "usage": True})
        finally:
            with self._lock:
                self._last_heard.pop(line, None)
            line.close()

    def _greet(self, line: JsonConnection) -> bool:
        if self._secrets:
            shown = ascii(line.receive(_GREETING_BYTES).get("secret"))
            if not secrets.compare_digest(shown, ascii(self._secrets["client_secret"])):
                return False
            line.send({"secret": self._secrets["server_secret"]})
        return True

    def _converse(self, line: JsonConnection) -> None:
        handlers = {**self._handlers(), "quit": lambda: self._see_out(line)}
        try:
            while True:
                request = line.receive()
                with self._lock:
                    if line in self._last_heard:
                        self._last_heard[line] = time.monotonic() + _CREDIT_SECONDS
                line.send(_answer(handlers, request))
        finally:
            _answer(handlers, {"request": "leave"})

    def _see_out(self, line: JsonConnection) -> None:
        """Leaves the connection for the system to close, which tells the client of our end."""
        with self._lock:
            self._last_heard.pop(line, None)
        with contextlib.suppress(OSError):
            line.socket.setblocking(False)  # a client that does not read must not keep us running
            line.send({"result": None})
        line.socket.detach()
        self._quit()


def _answer(handlers: Handlers, request: dict[str, Any]) -> dict[str, object]:
    version, name = request.pop("version", transport.VERSION), str(request.pop("request", ""))
    try:
        if version != transport.VERSION:
            raise Error("the running rtdsp is of another version; stop it, and start it again")
        if name not in handlers:
            raise UsageError(f"{quoted(name)} is not a request; {suggestion(name, handlers)}")
        return {"result": handlers[name](**request)}
    except (Error, OSError) as error:
        return {"error": str(error), "usage": isinstance(error, UsageError)}
    except Exception as error:  # any value of any type may have come
        return {"error": f"the request {name} failed: {quoted(repr(error), 200)}"}
