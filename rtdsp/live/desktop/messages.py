"""The messages between the router and the guardian."""

from dataclasses import dataclass, field
from typing import Literal

from rtdsp.live.devices import Device, Program, VirtualDevice

NO_SERVER = "neither PipeWire nor PulseAudio answers"
SYSTEM_IS_TAKEN = (
    "another rtdsp is equalizing the whole computer; steer it with 'rtdsp ctl --name system', or "
    "end it with 'rtdsp ctl --name system quit'"
)


@dataclass(frozen=True)
class GuardianSettings:
    """The state that the guardian is to maintain. Each such message replaces the last."""

    mode: Literal["system", "microphone"]
    rate: int  # for a virtual device that has no real one to take its rate from
    # The real device to stay on. None follows the desktop, and "" is a device outside the server.
    pinned: str | None = None
    # The output last selected in rtdsp, and a serial number, so that selecting it again counts.
    selection: tuple[str, int] = ("", 0)
    allow_node: bool = True  # whether the audio process may be a PipeWire node
    # A chain that boosts as the volume falls needs that volume applied before it, for headroom.
    needs_headroom: bool = False
    excluded: dict[str, bool] = field(default_factory=dict)


@dataclass(frozen=True)
class RouteReport:
    """Where the sound is to go. If two reports differ, the stream has to be opened anew."""

    # Our device is a node that the audio process is to make, or else a null sink for it to open.
    node: VirtualDevice | None = None
    null_sink: str = ""
    real: Device | None = None  # None if the real device is not one of the server's
    real_positions: tuple[str, ...] = ()
    port: str = ""
    title: str = ""
    serials: tuple[int, ...] = ()  # These change when a device is made anew under its old name.
    problem: str = ""
    absent: bool = False  # whether the problem is only that the real device is unplugged
    volume_db: float = field(default=0.0, compare=False)
    programs: tuple[Program, ...] = field(default=(), compare=False)
    settings_count: int = field(default=0, compare=False)  # how many the guardian has had
