"""The interface that each backend implements, and what the backends share."""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

from rtdsp.chain.circuit import Circuit
from rtdsp.engine.stream import StreamEngine
from rtdsp.errors import Error
from rtdsp.live.protocol import shared_memory
from rtdsp.live.protocol.messages import Offer, Reopen, Request, Start, Started

# Sends the supervisor a message that it has not asked for. Any thread may call it.
Notify: TypeAlias = Callable[[Error | Reopen], None]
# Behind a virtual device that has been unused for this long, the real one may suspend.
IDLE_SECONDS = 2.0


class Backend(Protocol):
    def offer(self, request: Request) -> Offer:
        """Finds the devices, and settles the rate that the chain is to be designed for."""

    def start(self, start: Start) -> Started:
        """Opens the devices of the last offer, and runs the engine between them."""

    def play(self, circuit: Circuit) -> None:
        """Crossfades to another circuit."""

    def set_audible(self, audible: bool) -> None:
        """Fades in or out."""

    def release(self) -> None:
        """Fades out, and closes the real devices."""

    def close(self) -> None:
        """Disconnects from the sound system. The process ends next."""


def backend_for(request: Request, notify: Notify) -> Backend:
    """Imports only the backend that the request needs."""
    if request.node:
        from rtdsp.live.audio.pipewire.backend import PipeWireBackend

        return PipeWireBackend(notify)
    from rtdsp.live.audio.portaudio.backend import PortAudioBackend

    return PortAudioBackend(notify)


def make_engine(request: Request, start: Start, **routing: Any) -> StreamEngine:
    """Makes the engine on the stream's shared memory. `routing` goes on to `StreamEngine`."""
    memory = shared_memory.attach(start.memory, start.slot)
    return StreamEngine(start.circuit, memory, tap_seconds=request.tap_seconds, **routing)
