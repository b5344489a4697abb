"""What the router and its guardian say to each other, as pickles on the guardian's pipes."""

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
    """What the guardian is to keep true. Each replaces the last."""

    mode: Literal["system", "microphone"]
    rate: int  # for a virtual device that has no real one to go by
    # The real device to stay on. None follows the desktop, and "" is none of the server's.
    pinned: str | None = None
    # An output that was chosen in rtdsp, and a count that tells one such choice from the next.
    choice: tuple[str, int] = ("", 0)
    native: bool = True  # whether the audio process may be a PipeWire node
    # A chain that boosts as the volume falls needs the headroom that a volume before it gives.
    needs_headroom: bool = False
    excluded: dict[str, bool] = field(default_factory=dict)


@dataclass(frozen=True)
class RouteReport:
    """Where the sound is to go. If two reports differ, the stream has to be opened anew."""

    # Our end: a node for the audio process to make, or else the null sink that it is to open.
    node: VirtualDevice | None = None
    null_sink: str = ""
    # The real end. It is None where that is none of the server's devices.
    real: Device | None = None
    real_positions: tuple[str, ...] = ()
    port: str = ""
    title: str = ""
    serials: tuple[int, ...] = ()  # They change when a device is made anew under its old name.
    problem: str = ""
    absent: bool = False  # The problem is only that the real device is away.
    volume_db: float = field(default=0.0, compare=False)
    programs: tuple[Program, ...] = field(default=(), compare=False)
    settings_count: int = field(default=0, compare=False)  # the number of settings so far
