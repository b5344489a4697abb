"""A snapshot of a sound server's devices and streams, and of where its sound can flow."""

from collections.abc import Sequence
from dataclasses import dataclass

from rtdsp.chain.channels import NAMES
from rtdsp.live.devices import Device, Direction

# We mark our streams and virtual devices with these properties.
OWNER = "rtdsp.owner"  # the id of the process that owns it
HOST = "rtdsp.host"  # the id of the audio process that runs a PipeWire node
LINKED_VOLUME = "rtdsp.linked-volume"
# Without these, a session manager or EasyEffects would move our stream to some other device.
NEVER_MOVE = dict.fromkeys(("node.dont-reconnect", "node.dont-fallback", "node.dont-move"), True)

_SPEAKERS = {
    "front-left": "L",
    "front-right": "R",
    "front-center": "C",
    "lfe": "LFE",
    "rear-left": "RL",
    "rear-right": "RR",
    "rear-center": "RC",
    "side-left": "SL",
    "side-right": "SR",
}


def speakers_of(positions: Sequence[str]) -> tuple[str, ...]:
    """Returns our names for a server's channel positions, in our order, or () if any has none."""
    speakers = tuple(name for name in NAMES if name in map(_SPEAKERS.get, positions))
    return speakers if len(speakers) == len(positions) else ()


def server_channel(positions: Sequence[str], socket: int) -> int:
    """Converts a channel's number in our order of speakers to its index in `positions`."""
    speakers = speakers_of(positions)
    return list(map(_SPEAKERS.get, positions)).index(speakers[socket]) if speakers else socket


def node_name(device: Device) -> str:
    """Returns a device's name in PipeWire's graph, where a monitor is part of its sink."""
    return device.id.removesuffix(".monitor") if device.monitor else device.id


@dataclass(frozen=True)
class Endpoint:
    """A sink or a source."""

    direction: Direction
    index: int
    name: str
    title: str
    rate: int
    positions: tuple[str, ...]
    port: str  # the connector in use, where one device has several
    plugged: bool  # false if that connector is known to be empty
    volume: tuple[float, ...]
    mute: bool
    hardware: bool
    card: int | None
    monitor_of: str | None
    module: int | None
    properties: dict[str, str]

    @property
    def owner(self) -> int | None:
        """The id of the guardian whose device this is. None if it is not one of rtdsp's."""
        return self.pid(OWNER)

    def pid(self, key: str) -> int | None:
        """Reads a property that holds a process id."""
        number = self.properties.get(key, "")
        return int(number) if number.isdecimal() else None

    @property
    def is_smart_filter(self) -> bool:
        """WirePlumber 0.5 puts such a filter between a device and every stream on that device."""
        return self.properties.get("filter.smart") == "true"


@dataclass(frozen=True)
class ProgramStream:
    """A program's playback or recording."""

    direction: Direction
    index: int
    device: str | None  # None while the stream is connected to no device
    paused: bool
    module: int | None
    properties: dict[str, str]


@dataclass(frozen=True)
class ServerState:
    pipewire: bool
    endpoints: dict[Direction, dict[str, Endpoint]]
    streams: list[ProgramStream]
    defaults: dict[Direction, str]

    def device(self, endpoint: Endpoint, index: int | None = None) -> Device:
        side = self.endpoints[endpoint.direction].values()
        ambiguous = sum(other.title == endpoint.title for other in side) > 1
        count = len(endpoint.positions)
        return Device(
            index=index,
            name=f"{endpoint.title} ({endpoint.name})" if ambiguous else endpoint.title,
            host_api="PipeWire" if self.pipewire else "PulseAudio",
            inputs=count if endpoint.direction == "input" else 0,
            outputs=count if endpoint.direction == "output" else 0,
            rate=endpoint.rate,
            id=endpoint.name,
            monitor=endpoint.monitor_of is not None,
            speakers=speakers_of(endpoint.positions),
        )

    def feeds(self, sink: str, source: str) -> bool:
        """Whether what is played on `sink` comes back from `source`, through filters too."""
        return ("input", source) in self._downstream(("output", sink))

    def sources_after(self, source: str) -> set[str]:
        """Returns `source`, and every other source that its sound reaches through filters."""
        reached = self._downstream(("input", source))
        return {name for direction, name in reached if direction == "input"}

    def clock(self, endpoint: Endpoint) -> int | None:
        """Identifies the card that clocks a PulseAudio device. None is the system's timer."""
        master = endpoint.properties.get("device.master_device", "")
        if master_device := self.endpoints[endpoint.direction].get(master):
            return self.clock(master_device)
        if endpoint.hardware and endpoint.card is None:
            return -1 - endpoint.index  # It has a clock of its own, and no card has this number.
        monitored = self.endpoints["output"].get(endpoint.monitor_of or "")
        return self.clock(monitored) if monitored else endpoint.card

    def _downstream(self, start: tuple[Direction, str]) -> set[tuple[Direction, str]]:
        reached = [start]
        for direction, name in reached:
            reached += [place for place in self._next(direction, name) if place not in reached]
        return set(reached)

    def _next(self, direction: Direction, name: str) -> list[tuple[Direction, str]]:
        """Follows one hop: into a filter by a sink or a recording, and out by its other end."""
        sources = self.endpoints["input"].values()
        places: list[tuple[Direction, str]] = []
        inlets: list[Endpoint | ProgramStream] = []
        if direction == "input":
            inlets += [s for s in self.streams if (s.direction, s.device) == ("input", name)]
        elif sink := self.endpoints["output"].get(name):
            inlets.append(sink)
            places += [("input", source.name) for source in sources if source.monitor_of == name]
        playbacks = [stream for stream in self.streams if stream.direction == "output"]
        for inlet in inlets:
            outlets = (stream for stream in playbacks if same_filter(stream, inlet))
            places += [("output", stream.device) for stream in outlets if stream.device]
            if isinstance(inlet, ProgramStream):
                places += [("input", s.name) for s in sources if same_filter(s, inlet)]
        return places


def same_filter(one: Endpoint | ProgramStream, other: Endpoint | ProgramStream) -> bool:
    """Whether these are the two ends of one filter or loopback, such as another rtdsp."""
    both_streams = isinstance(one, ProgramStream) and isinstance(other, ProgramStream)
    if both_streams and OWNER in one.properties:
        return one.properties[OWNER] == other.properties.get(OWNER)
    if group := one.properties.get("node.link-group"):
        return group == other.properties.get("node.link-group")
    return one.module is not None and one.module == other.module
