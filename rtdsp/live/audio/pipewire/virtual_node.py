"""Our virtual device in PipeWire's graph, made as PipeWire's own filter modules make theirs.

It is two streams in one link group. Programs see the virtual end as a sink or as a source. The
real end plays to the real output or records from the real microphone. It is passive, so the real
device runs only while a program uses ours. The real end can be replaced without programs noticing.

Every method needs the core's lock, which the handlers have already.
"""

import itertools
import math
import os
import time
from collections.abc import Callable, Sequence

from rtdsp.engine.layout.node import PipeWireNode
from rtdsp.engine.native.library import library
from rtdsp.live.audio.pipewire import pods
from rtdsp.live.audio.pipewire.library import Core, Flag, PipeWireStream, StreamState
from rtdsp.live.devices import Device, Direction, VirtualDevice
from rtdsp.live.sound_server.state import HOST, LINKED_VOLUME, NEVER_MOVE, OWNER, node_name

_PROPERTIES = {
    "media.type": "Audio",
    "node.virtual": True,
    # The session manager must not give us the volume or the target of an earlier run.
    "state.restore-props": False,
    "state.restore-target": False,
}
# A stream that plays on a device or records from it, and is not one itself, has these properties.
CLIENT_PROPERTIES = {**_PROPERTIES, **NEVER_MOVE, "node.description": "rtdsp", OWNER: os.getpid()}
_GAP_POLL_SECONDS = 0.0003

_numbers = itertools.count()


def node_state(core: Core) -> PipeWireNode:
    """Makes the argument of the compiled callbacks, with no streams in it yet."""
    return PipeWireNode(
        dequeue=core.address("pw_stream_dequeue_buffer"),
        queue=core.address("pw_stream_queue_buffer"),
        trigger=core.address("pw_stream_trigger_process"),
        get_time=core.address("pw_stream_get_time_n"),
    )


class VirtualNode:
    """`on_change` is called when an end starts, stops or fails, and `on_rate` with its new rate."""

    def __init__(
        self,
        core: Core,
        virtual: VirtualDevice,
        rate: int | None,
        on_change: Callable[[], None],
        on_rate: Callable[[int], None],
    ) -> None:
        self._core, self.virtual, self._fixed_rate = core, virtual, rate
        self._on_change, self._on_rate = on_change, on_rate
        self.state = node_state(core)
        # Unlike the name, the path tells this node from the one that it replaces.
        self.path = f"rtdsp:{os.getpid()}:{next(_numbers)}"
        self._ends: dict[Direction, PipeWireStream] = {}
        # Each end negotiates a rate, and is told of the latency beyond it.
        self.rates: dict[Direction, int] = {}
        self._latencies: dict[Direction, pods.Latency] = {}
        self._chain_ns = 0
        self.latency_changed = False  # whether `announce_latency` should be called
        self.virtual_side: Direction = "input" if virtual.is_sink else "output"
        self.real_side: Direction = "output" if virtual.is_sink else "input"

    @property
    def virtual_end(self) -> PipeWireStream:
        return self._ends[self.virtual_side]

    @property
    def real_end(self) -> PipeWireStream:
        return self._ends[self.real_side]

    @property
    def running(self) -> bool:
        return any(end.is_streaming for end in self._ends.values())

    @property
    def real_latency(self) -> pods.Latency:
        """The latency of the real device, and of any filters on the way to it."""
        return self._latencies.get(self.real_side, pods.Latency(0))

    def open_virtual_end(self, extra: dict[str, str]) -> None:
        virtual = self.virtual
        properties: dict[str, object] = {
            "media.class": "Audio/Sink" if virtual.is_sink else "Audio/Source",
            "node.name": virtual.name,
            "node.description": virtual.title,
            "object.path": self.path,
            "priority.session": 0,  # The session manager must never prefer it to a real device.
            OWNER: virtual.owner,
            HOST: os.getpid(),
            LINKED_VOLUME: virtual.linked_volume,
        }
        self._open(self.virtual_side, {**properties, **extra}, virtual.positions, Flag(0))

    def open_real_end(self, real: Device | None, positions: Sequence[str]) -> None:
        """Replaces the real end. With None it links to nothing, but keeps our device running."""
        self._close(self.real_side)
        properties: dict[str, object] = {
            "node.name": f"{self.virtual.name}.link",
            "node.passive": True,
            "stream.dont-remix": True,
            **CLIENT_PROPERTIES,
        }
        if real:
            properties["target.object"] = node_name(real)
            properties["stream.capture.sink"] = real.monitor
        self._open(self.real_side, properties, positions, Flag.AUTOCONNECT if real else Flag(0))

    def set_chain_latency(self, seconds: float) -> None:
        # PipeWire rounds down as it turns this back into frames.
        if (ns := math.ceil(seconds * 1e9)) != self._chain_ns:
            self._chain_ns = ns
            self.announce_latency()

    def await_gap_between_cycles(self) -> None:
        """With libpipewire before 1.0, waits for the next cycle to pass if it is near.

        Two things click there if a cycle runs in the middle of them. The library applies a new
        volume before it tells us, so `_show_volume_without_applying_it` comes late. And a stream
        stops in this process before the server knows of it.
        """
        state, rate = self.state, self.rates.get(self.virtual_side)
        if not (self._core.before_1_0 and rate and state.engine):
            return
        last, period = state.last_run_ns, 1e9 * state.last_frames / rate
        while state.last_run_ns == last and 0.5 < (time.monotonic_ns() - last) / (period or 1) < 2:
            time.sleep(_GAP_POLL_SECONDS)

    def detach(self) -> None:
        """Silences the node and disconnects its handlers, while a new node takes over."""
        self._on_change, self._on_rate = (lambda: None), (lambda rate: None)
        self.set_engine(0)

    def close(self) -> None:
        for side in (self.real_side, self.virtual_side):
            self._close(side)

    def _open(
        self, side: Direction, own: dict[str, object], positions: Sequence[str], flags: Flag
    ) -> None:
        group = f"rtdsp-{os.getpid()}"
        shared = {
            **_PROPERTIES,
            "media.name": "equalizer",
            "node.group": group,
            "node.link-group": group,
            "resample.prefill": True,
        }
        field = "capture" if side == "input" else "playback"
        end = self._ends[side] = PipeWireStream(
            self._core,
            shared | own,
            self._state_changed,
            lambda kind, pod: self._param_changed(side, kind, pod),
            library().address(f"node_{field}"),
            self.state.address,
        )
        setattr(self.state, f"{field}_stride", pods.SAMPLE_BYTES * len(positions))
        flags |= Flag.ASYNC if side == "input" else Flag.TRIGGER
        end.connect(side, flags, pods.audio_format(positions, self._fixed_rate))
        # Triggering a stream that has no node yet would crash.
        if end.state != StreamState.ERROR and (side == "input" or not self._core.before_1_0):
            self._publish(field, end.address)

    def _close(self, side: Direction) -> None:
        if end := self._ends.pop(side, None):
            self._publish("capture" if side == "input" else "playback", 0)
            self._core.await_data_thread()
            end.destroy()
            self.rates.pop(side, None)
            self._latencies.pop(side, None)

    def set_engine(self, address: int) -> None:
        """Swaps the engine, with no lock. The old one is in use until the current callback ends."""
        self._publish("engine", address)

    def _publish(self, field: str, address: int) -> None:
        """Sets a field atomically, since the data thread may be reading it."""
        previous = getattr(self.state, field)
        library()["compare_exchange"](self.state.address_of(field), previous, address)

    def _state_changed(self, end: PipeWireStream) -> None:
        if self._core.before_1_0 and end is self._ends.get("output"):
            # Before 1.0, a trigger runs the stream at once, even while it has no buffers.
            self._publish("playback", end.address if end.is_streaming else 0)
            self._core.await_data_thread()
        if end.state == StreamState.PAUSED and not self.running:
            for each in self._ends.values():
                if each.state == StreamState.PAUSED:
                    each.flush()  # Otherwise the next sound would start with the end of the last.
        self.latency_changed = True  # An end's ports are made anew as it is linked.
        self._on_change()

    def _param_changed(self, side: Direction, kind: int, pod: bytes) -> None:
        if kind == pods.FORMAT and not pod:
            self.rates.pop(side, None)
        elif kind == pods.FORMAT:
            self.rates[side] = pods.read_rate(pod)
            self._on_rate(self.rates[side])
        elif kind == pods.LATENCY and pod:
            latency = pods.read_latency(pod)
            # An input is told of the latency upstream, and an output of that downstream.
            # It is told again after each of our announcements, which must not become a loop.
            if latency.direction == (side == "input") and latency != self._latencies.get(side):
                self._latencies[side] = latency
                # From 1.0 on, what an end announces while it is being told is not passed on.
                self.latency_changed = True
                self._on_change()
        elif kind == pods.PROPS and pod and side == self.virtual_side:
            self._show_volume_without_applying_it(pods.read_properties(pod))

    def announce_latency(self) -> None:
        """Each end announces the other's latency plus the chain's, so that films keep lip sync."""
        self.latency_changed = False
        for side, end in self._ends.items():
            other: Direction = "output" if side == "input" else "input"
            beyond = self._latencies.get(other, pods.Latency(direction=int(other == "input")))
            told = [self._latencies[side]] if side in self._latencies else []
            end.update_params(list(map(pods.write_latency, [beyond.plus(self._chain_ns), *told])))

    def _show_volume_without_applying_it(self, changed: dict[int, list[float]]) -> None:
        """A linked volume is applied by the real output, so our samples must pass as they are."""
        shown = {key: changed[key] for key in (pods.CHANNEL_VOLUMES, pods.MUTE) if changed.get(key)}
        if shown and self.virtual.linked_volume:
            unity = {pods.SOFT_VOLUMES: [1.0] * len(self.virtual.positions), pods.SOFT_MUTE: [0.0]}
            self.virtual_end.set_controls(shown | unity)
