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
from rtdsp.live.control.transport import JsonConnection, WakeupPipe
from rtdsp.text import plain, quoted, suggestion

# The handlers are keyed by the request's name, and take its other keys as their arguments.
# A handler named `leave` is also called when the client disconnects.
Handlers: TypeAlias = Mapping[str, Callable[..., object]]

MOST_CLIENTS = 32
# At the limit, a new client displaces the one that has been idle longest. A request counts as
# activity for this much longer, so that a flood of new connections does not displace a UI.
_CREDIT_SECONDS = 5.0
_MOST_SECRET_BYTES = 200


class ControlServer:
    """Serves a reserved `instance`. Each client gets its own `handlers()`, which may hold state."""

    def __init__(
        self, instance: Instance, handlers: Callable[[], Handlers], quit: Callable[[], object]
    ) -> None:
        self._handlers, self._quit = handlers, quit
        self._secrets: dict[str, str] = {}
        self._last_active: dict[JsonConnection, float] = {}
        self._lock = threading.Lock()
        try:
            self._listener = self._listen(instance)
        except OSError as error:
            raise ControlError(
                f"cannot listen on {plain(str(instance.socket))}: {error.strerror or error}"
            ) from None
        self._listener.setblocking(False)
        self._wakeup = WakeupPipe(self._listener)

    def __enter__(self) -> Self:
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._wakeup.stop()
        with self._lock:
            for connection in self._last_active:
                connection.hang_up()

    def _listen(self, instance: Instance) -> socket.socket:
        path = instance.socket
        if sys.platform != "win32" and transport.can_use_unix_socket(path):
            with transport.unix_address(path) as address:
                listener = socket.create_server(address, family=socket.AF_UNIX)
            path.chmod(0o600)
            return listener
        # Any user can reach a port, so a client must prove that it can read our private folder.
        listener = socket.create_server((transport.LOOPBACK, 0))
        self._secrets = {f"{side}_secret": secrets.token_hex() for side in ("client", "server")}
        port = listener.getsockname()[1]
        endpoint = {"version": transport.VERSION, "port": port, **self._secrets}
        with replacing(instance.port_file) as draft:
            draft.write_text(json.dumps(endpoint))
        return listener

    def _accept(self) -> None:
        while self._wakeup.wait():
            try:
                self._admit(JsonConnection(self._listener.accept()[0]))
            except (OSError, RuntimeError):  # Descriptors or threads have run out, for now.
                time.sleep(0.05)

    def _admit(self, connection: JsonConnection) -> None:
        connection.socket.setblocking(True)
        with self._lock:
            if len(self._last_active) >= MOST_CLIENTS:
                idlest = min(self._last_active, key=self._last_active.__getitem__)
                del self._last_active[idlest]
                idlest.hang_up()
            self._last_active[connection] = time.monotonic()
        threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection: JsonConnection) -> None:
        try:
            if self._authenticate(connection):
                self._serve_requests(connection)
        except (OSError, ValueError) as error:
            with contextlib.suppress(OSError):
                connection.send({"error": str(error), "usage": True})
        finally:
            with self._lock:
                self._last_active.pop(connection, None)
            connection.close()

    def _authenticate(self, connection: JsonConnection) -> bool:
        if self._secrets:
            secret = ascii(connection.receive(_MOST_SECRET_BYTES).get("secret"))
            if not secrets.compare_digest(secret, ascii(self._secrets["client_secret"])):
                return False
            connection.send({"secret": self._secrets["server_secret"]})
        return True

    def _serve_requests(self, connection: JsonConnection) -> None:
        handlers = {**self._handlers(), "quit": lambda: self._answer_quit(connection)}
        try:
            while True:
                request = connection.receive()
                with self._lock:
                    if connection in self._last_active:
                        self._last_active[connection] = time.monotonic() + _CREDIT_SECONDS
                connection.send(_answer(handlers, request))
        finally:
            _answer(handlers, {"request": "leave"})

    def _answer_quit(self, connection: JsonConnection) -> None:
        """Answers `quit`. The socket is left open, so that its closing marks our exit."""
        with self._lock:
            self._last_active.pop(connection, None)
        with contextlib.suppress(OSError):
            connection.socket.setblocking(False)  # A client that does not read must not block us.
            connection.send({"result": None})
        connection.socket.detach()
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
    except Exception as error:  # A client can send any value of any type.
        return {"error": f"the request {name} failed: {quoted(repr(error), 200)}"}
