"""Sends circuits to the audio process with their machine code, as it must never compile."""

import threading
from collections.abc import Callable
from typing import TypeAlias

from rtdsp.chain.circuit import Circuit
from rtdsp.engine.layout.entries import PARTS
from rtdsp.engine.native.library import library
from rtdsp.engine.plan import Plan
from rtdsp.errors import Error
from rtdsp.live import upgrade
from rtdsp.live.protocol.messages import Play

STREAM_PARTS = ("callback", "compare_exchange")
# A callback that gets None once a circuit has been sent, or else the reason why it cannot be.
OnSent: TypeAlias = Callable[[Error | None], None]


class BackgroundCompiler:
    """Holds a circuit back until its kernels are compiled. Meanwhile the last one plays on."""

    def __init__(self, first: Circuit, send: Callable[[Play], None]) -> None:
        compile_for(first)
        self.first_code = library().available()
        self.circuit = first  # the latest that was sent
        self._send = send
        self._lock = threading.RLock()
        self._compiling = self._closed = False
        self._waiting: tuple[Circuit, OnSent] | None = None

    def send_circuit(self, circuit: Circuit, on_sent: OnSent) -> None:
        with self._lock:
            if self._closed:
                return
            missing = missing_parts(circuit)
            self._waiting = (circuit, on_sent) if missing else None
            if not missing:
                code = library().available()
                self._send(Play(circuit, {p: code[p] for p in code if p not in self.first_code}))
                self.circuit = circuit
                on_sent(None)
            elif not self._compiling:
                self._compiling = True
                threading.Thread(target=self._compile, args=(missing,), daemon=True).start()

    def close(self) -> None:
        """Sends nothing more, since the process's next stream may differ in rate or channels."""
        with self._lock:
            self._closed = True

    def _compile(self, parts: set[str]) -> None:
        failure = None
        try:
            upgrade.require_unchanged()
            library().compile(parts, quietly=True)
        except Error as error:
            failure = error
        with self._lock:
            self._compiling = False
            if self._waiting and not self._closed:
                circuit, on_sent = self._waiting
                if failure and parts <= missing_parts(circuit):
                    self._waiting = None
                    on_sent(failure)
                else:
                    self.send_circuit(circuit, on_sent)


def compile_for(circuit: Circuit) -> None:
    library().compile({*STREAM_PARTS, *missing_parts(circuit)})


def missing_parts(circuit: Circuit) -> set[str]:
    """Returns the parts of the engine that `circuit` needs, and that are not compiled yet."""
    with library().dry_run() as missing:
        if len(library().available()) < len(PARTS):
            Plan(circuit, low_latency=True, before=None)
    return missing
