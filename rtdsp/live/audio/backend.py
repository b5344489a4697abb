"""What the audio process asks of a sound system, whichever library leads to it."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

from rtdsp.chain.circuit import Circuit
from rtdsp.errors import Error
from rtdsp.live.protocol.messages import Offer, Reopen, Request, Start, Started

# Tells the supervisor of something that it has not asked about. Any thread may call it.
Report: TypeAlias = Callable[[Error | Reopen], None]


class Backend(Protocol):
    def offer(self, request: Request) -> Offer:
        """Finds the devices, and settles the rate that the chain is to be designed for."""

    def start(self, start: Start) -> Started:
        """Opens the devices of the last offer, and runs the engine between them."""

    def play(self, circuit: Circuit) -> None:
        """Fades to another circuit."""

    def set_audible(self, audible: bool) -> None:
        """Fades in or out."""

    def release(self) -> None:
        """Fades out, and lets go of the real devices."""

    def close(self) -> None:
        """Takes leave of the sound system. The process ends next."""


def backend_for(request: Request, report: Report) -> Backend:
    """Only the library that is needed gets loaded."""
    if request.node:
        from rtdsp.live.audio.pipewire.backend import PipeWireBackend

        return PipeWireBackend(report)
    from rtdsp.live.audio.portaudio.backend import PortAudioBackend

    return PortAudioBackend(report)
