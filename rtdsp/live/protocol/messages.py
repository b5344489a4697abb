"""The messages between the supervisor and the audio process.

Opening takes two turns, since the chain can only be designed once the devices have set the rate:
`Request` is answered by `Offer`, and `Start` by `Started`. Any answer may be an `Error` instead.
After that, the supervisor sends `Play` and `Audible`, and closes the pipe to stop the process.

A PipeWire node outlasts its real device and its rate. There, `Release` ends a stream, `Reopen` asks
for a new one, and the same process goes through the two turns again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from rtdsp.arrays import Floats
from rtdsp.chain.circuit import Circuit
from rtdsp.errors import DeviceError
from rtdsp.live.devices import Device, DeviceChoice, VirtualDevice

# A module-level function from a rate to one loop of sound, (frames, channels).
Synthesizer: TypeAlias = Callable[[int], Floats]


class DeviceAbsent(DeviceError):
    """The real device is not there at the moment. A virtual device can stay and wait for it."""


class PipeWireUnavailable(DeviceError):
    """libpipewire cannot be used, though the server's PulseAudio service may be."""


@dataclass(frozen=True)
class ListDevices:
    """Asks for a list of every `Device`."""


@dataclass(frozen=True)
class Request:
    """Asks for a stream. The audio process chooses the devices and rate that are left as None."""

    input: DeviceChoice = None
    output: DeviceChoice = None
    rate: int | None = None
    block: int | None = None
    buffer_ms: float | None = None
    # These select channels of the devices, counted from 0.
    input_channels: tuple[int, ...] | None = None
    output_channels: tuple[int, ...] | None = None
    play: Path | Synthesizer | None = None
    # If true, the chain gets the input's channels and then the played ones, and not only those.
    listen_while_playing: bool = False
    # With this, one end is a virtual device: all that the computer plays, or a microphone.
    desktop: Literal["system", "microphone"] | None = None
    # If true, a sound server's device that is missing is waited for, for a while.
    wait_for_devices: bool = False
    recorded: bool = False  # The output goes to a file too, so a virtual microphone stays awake.
    # On PipeWire, the audio process is the virtual device itself. Both ends are then `Device`s.
    node: VirtualDevice | None = None
    real_positions: tuple[str, ...] = ()  # the channel layout of the node's real device

    @property
    def opens_input(self) -> bool:
        return self.play is None or self.listen_while_playing

    @property
    def tap_seconds(self) -> float:
        """The tap's length. A node runs all day, and only a recording waits for a slow disk."""
        return 4.0 if self.node and not self.recorded else 8.0


@dataclass(frozen=True)
class Offer:
    """The devices and rates that the audio process has found for a `Request`."""

    input: Device | None
    output: Device
    rate: int
    input_rate: int
    played_channels: int
    notices: tuple[str, ...]
    one_clock: bool = False  # whether the input and the output share a clock, and so cannot drift
    played_speakers: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Wiring:
    """Maps a circuit's channels to the devices', which count from 0. A mono source repeats."""

    sockets: tuple[int, ...]  # the input device's channel for each of the circuit's first inputs
    played: tuple[int, ...]  # the played file's channel for each of its other inputs
    speakers: tuple[int, ...]  # the output device's channel for each of its outputs
    names: tuple[str, ...] | None = None  # the inputs' speaker names, if their layout is known


@dataclass(frozen=True)
class Start:
    circuit: Circuit
    wiring: Wiring
    audible: bool
    machine_code: dict[str, bytes]
    memory: int | str  # the handle of the shared memory
    slot: int  # this stream's part of it


@dataclass(frozen=True)
class Started:
    latency_seconds: float  # as the drivers claim it, in and out
    two_streams: bool
    realtime: bool


@dataclass(frozen=True)
class Play:
    circuit: Circuit
    machine_code: dict[str, bytes]  # all that `Start` lacked, since a `Play` may be skipped


@dataclass(frozen=True)
class Audible:
    audible: bool


@dataclass(frozen=True)
class Release:
    """Asks to fade out and close the real device. It is sent back once that is done."""


@dataclass(frozen=True)
class Reopen:
    """The graph's rate has changed, or the session manager has taken the real device from us."""

    real_device_lost: bool = False
