"""The interface of a router, which decides what devices a request is to use at this moment."""

import contextlib
import dataclasses
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from rtdsp.chain.chain import Chain
from rtdsp.errors import UsageError
from rtdsp.live.devices import DeviceChoice, Program
from rtdsp.live.protocol.messages import Request

ONLY_SYSTEM = "programs can be listed and left out only with --system, on Linux"


class Route(NamedTuple):
    request: Request
    # With --system, `key` identifies the output, and `title` is its name for people.
    key: str = ""
    title: str = ""
    notice: str = ""


class Router:
    """Leaves a request as it is. The subclasses in `live.desktop` put in virtual devices."""

    chooses_devices = False  # If false, the first devices that open are kept for good.

    def __init__(self) -> None:
        self.wakeup = threading.Event()  # Setting it makes the supervisor check at once.
        self.on_volume: Callable[[], object] = lambda: None  # called when `adapt` is due again

    def route(self, request: Request, cancel: threading.Event) -> Route:
        """Raises `DeviceError` while there is nowhere to go."""
        return Route(request)

    @property
    def route_changed(self) -> bool:
        """Whether the latest route is out of date."""
        return False

    def await_route_change(self, seconds: float) -> bool:
        """Whether the latest route is out of date, or comes to be within this time."""
        return False

    def prepare_volume(self, chain: Chain) -> None:
        """Arranges the volume for the chain that is wanted, which may need headroom."""

    def adapt(self, chain: Chain) -> Chain:
        """Returns the chain as it is to be played at the desktop's volume."""
        return chain

    def fall_back(self) -> bool:
        """Gives up PipeWire nodes for the PulseAudio route. Returns whether that is a change."""
        return False

    def exclude(self, programs: Mapping[str, bool]) -> None:
        """From now on, the programs marked true play straight to the real output."""
        if any(programs.values()):
            raise UsageError(ONLY_SYSTEM)

    @property
    def programs(self) -> tuple[Program, ...]:
        """The programs that are connected to an output."""
        raise UsageError(ONLY_SYSTEM)

    @contextlib.contextmanager
    def switching(
        self, request: Request, input: DeviceChoice, output: DeviceChoice
    ) -> Iterator[Request]:
        """Yields the request for other devices. If opening them raises, the old ones count again.

        A new input replaces a file that was playing in its place, and None keeps that playing.
        """
        new = dataclasses.replace(request, input=input, output=output)
        if input != request.input:
            play = request.play if input is None else None
            new = dataclasses.replace(new, input_channels=None, play=play)
        if output != request.output:
            new = dataclasses.replace(new, output_channels=None)
        yield new

    def close(self) -> None:
        """Leaves the desktop as it would be without us."""
