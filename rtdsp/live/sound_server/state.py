"""What a sound server holds at one moment, and where its sound can flow."""

from collections.abc import Sequence
from dataclasses import dataclass

from rtdsp.chain.channels import NAMES
from rtdsp.live.devices import Device, Direction

# Marks our streams and virtual devices. Its value is the id of the process that owns them.
OWNER = "rtdsp.owner"
HOST = "rtdsp.host"  # On a node, the id of the audio process that runs it.
LINKED_VOLUME = "rtdsp.linked-volume"
# Without these, a session manager or EasyEffects would move our stream to some other device.
STAY_PUT = dict.fromkeys(("node.dont-reconnect", "node.dont-fallback", "node.dont-move"), True)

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
    """Our names for a server's positions, in our order. Empty unless each has such a name."""
    speakers = tuple(name for name in NAMES if name in map(_SPEAKERS.get, positions))
    return speakers if len(speakers) == len(positions) else ()


def channel_of(positions: Sequence[str], socket: int) -> int:
    """Where a socket, which counts in our order of speakers, is among the server's positions."""
    speakers = speakers_of(positions)
    return list(map(_SPEAKERS.get, positions)).index(speakers[socket]) if speakers else socket


@dataclass(frozen=True)
class Endpoint:
    """A sink or a source."""

    direction: Direction
    index: int
    name: str
    title: str
    rate: int
    positions: tuple[str, ...]
    port: str  # the socket in use, where one device has several
    plugged: bool  # false if that socket is known to be empty
    volume: tuple[float, ...]
    mute: bool
    hardware: bool
    card: int | None
    monitor_of: str | None
    module: int | None
    properties: dict[str, str]

    @property
    def is_smart_filter(self) -> bool:
        """WirePlumber 0.5 puts such a filter between a device and every stream on that device."""
        return self.properties.get("filter.smart") == "true"


@dataclass(frozen=True)
class ProgramStream:
    """A program's playback or recording."""

    direction: Direction
    index: int
    device: str | None  # None while it is joined to none
    paused: bool
    module: int | None
    properties: dict[str, str]


@dataclass(frozen=True)
class Scene:
    pipewire: bool
    endpoints: dict[Direction, dict[str, Endpoint]]
    streams: list[ProgramStream]
    defaults: dict[Direction, str]

    def device(self, endpoint: Endpoint, index: int | None = None) -> Device:
        side = self.endpoints[endpoint.direction].values()
        twin = sum(other.title == endpoint.title for other in side) > 1
        count = len(endpoint.positions)
        return Device(
            index=index,
            name=f"{endpoint.title} ({endpoint.name})" if twin else endpoint.title,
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
        """The source itself, and every other that its sound reaches through filters."""
        reached = self._downstream(("input", source))
        return {name for direction, name in reached if direction == "input"}

    def clock(self, endpoint: Endpoint) -> int | None:
        """The card that paces it on PulseAudio, where None is the system's timer."""
        master = endpoint.properties.get("device.master_device", "")
        if behind := self.endpoints[endpoint.direction].get(master):
            return self.clock(behind)
        if endpoint.hardware and endpoint.card is None:
            return -1 - endpoint.index
        monitored = self.endpoints["output"].get(endpoint.monitor_of or "")
        return self.clock(monitored) if monitored else endpoint.card

    def _downstream(self, start: tuple[Direction, str]) -> set[tuple[Direction, str]]:
        reached = [start]
        for direction, name in reached:
            reached += [place for place in self._next(direction, name) if place not in reached]
        return set(reached)

    def _next(self, direction: Direction, name: str) -> list[tuple[Direction, str]]:
        """A filter takes sound in by a sink or a recording, and gives it out by the others."""
        sources = self.endpoints["input"].values()
        places: list[tuple[Direction, str]] = []
        takers: list[Endpoint | ProgramStream] = []
        if direction == "input":
            takers += [s for s in self.streams if (s.direction, s.device) == ("input", name)]
        elif sink := self.endpoints["output"].get(name):
            takers.append(sink)
            places += [("input", source.name) for source in sources if source.monitor_of == name]
        givers = [stream for stream in self.streams if stream.direction == "output"]
        for taker in takers:
            places += [("output", s.device) for s in givers if s.device and same_filter(s, taker)]
            if isinstance(taker, ProgramStream):
                places += [("input", s.name) for s in sources if same_filter(s, taker)]
        return places


def same_filter(one: Endpoint | ProgramStream, other: Endpoint | ProgramStream) -> bool:
    """Whether they are two ends of one filter or loopback, such as another rtdsp."""
    if (
        isinstance(one, ProgramStream)
        and isinstance(other, ProgramStream)
        and OWNER in one.properties
    ):
        return one.properties[OWNER] == other.properties.get(OWNER)
    if group := one.properties.get("node.link-group"):
        return group == other.properties.get("node.link-group")
    return one.module is not None and one.module == other.module
