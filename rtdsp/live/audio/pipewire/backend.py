"""Runs the engine in a `VirtualNode`, and keeps that node through changes of device and of rate."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator, Sequence

from rtdsp.chain.circuit import Circuit
from rtdsp.engine.layout.stream import DEVICE
from rtdsp.engine.stream import FADE_SECONDS, StreamEngine
from rtdsp.errors import DeviceError
from rtdsp.live.audio import priority
from rtdsp.live.audio.backend import Report
from rtdsp.live.audio.pipewire.keep_alive import KeepAlive, is_needed
from rtdsp.live.audio.pipewire.library import Core, PipeWireStream, StreamState
from rtdsp.live.audio.pipewire.virtual_node import VirtualNode
from rtdsp.live.devices import Device, Direction
from rtdsp.live.protocol import shared_memory
from rtdsp.live.protocol.messages import DeviceAbsent, Offer, Reopen, Request, Start, Started
from rtdsp.live.sound_server.state import channel_of
from rtdsp.text import quoted

_OPENING_SECONDS = 5.0
_REDESIGN_SECONDS = 2.0
_LONGEST_FADE_SECONDS = FADE_SECONDS + 0.3
_LOOK_SECONDS, _POLL_SECONDS = 1.0, 0.005
# A new link runs for some cycles before its device is joined to it, and programs come later still.
_JOINING_SECONDS, _JOINING_CYCLES, _LONGEST_JOINING_SECONDS = 0.1, 4, 2.0
_NO_BUFFER = "a PipeWire node has no buffer to set, so --buffer does nothing"
# After waking, the keep-alive is held this long: through a fade in, or through a short sound.
_AWAKE_SECONDS = 1.5


class PipeWireBackend:
    def __init__(self, report: Report) -> None:
        self._core, self._report = Core(), report
        self._node: VirtualNode | None = None
        self._engine: StreamEngine | None = None
        self._keep_alive: KeepAlive | None = None
        self._real: Device | None = None  # what the link end is aimed at
        self._graph_rate = 0  # unknown until the graph has run us
        self._opening = False
        self._awake_until, self._cleared_at = 0.0, 0
        self._changed, self._stop_waiting = threading.Event(), threading.Event()
        if self._core.is_old:
            self._core.before_events(self._before_events)
        self._core.start()
        threading.Thread(target=self._watch, daemon=True).start()

    def offer(self, request: Request) -> Offer:
        source, output = request.input, request.output
        assert isinstance(source, Device) and isinstance(output, Device)
        rate = request.rate or self._graph_rate or output.rate
        notices = (_NO_BUFFER,) if request.buffer_ms else ()
        self._request, self._offer = request, Offer(source, output, rate, rate, 0, notices, True)
        return self._offer

    def start(self, start: Start) -> Started:
        """The device stays unless its layout changes, and so does the link if only the rate has."""
        request, offer, virtual = self._request, self._offer, self._request.node
        assert virtual and offer.input
        real = offer.output if virtual.is_sink else offer.input
        engine, old = self._engine_for(start), self._node
        # Holding on to the old engine keeps it alive while the data thread may still be in it.
        replaced, self._engine, self._opening = self._engine, engine, True
        moves = old is not None and (old.virtual, self._real) != (virtual, real)
        engine.set_audible(start.audible and not moves)
        if old and not moves:
            engine.restart()  # The graph is waiting to play a sound from its first sample.
            self._arm()
        with self._locked():
            node = old
            if not (node and node.virtual == virtual and self._at_rate(node, node.device_side)):
                node = self._node = self._new_node(old)
            elif self._real != real or not self._at_rate(node, node.link_side):
                node.set_engine(0)
                node.open_link(real, request.real_positions)
            self._real = real
            node.set_chain_latency(start.circuit.latency / offer.rate)
            self._arm()
            self._core.await_data_thread()
            del replaced
        try:
            self._await_running(node, engine)
        finally:
            if old and node is not old:
                self._hand_over(old, node)
            self._opening = False
            self._changed.set()
        if moves:
            self._await_joining(node, engine)
            self.set_audible(start.audible)
        return Started(0.0, two_streams=False, realtime=priority.has_realtime_thread())

    def play(self, circuit: Circuit) -> None:
        assert self._engine and self._node
        with self._locked():
            if not self._node.running:
                self._engine.restart(circuit)  # A crossfade would be heard in the next sound.
            else:
                self._engine.plans.fade_to(circuit)
            self._node.set_chain_latency(circuit.latency / circuit.rate)

    def set_audible(self, audible: bool) -> None:
        assert self._engine and self._node
        with self._locked():
            self._engine.set_audible(audible)
            if not self._node.running:
                self._engine.restart()

    def release(self) -> None:
        """Our device stays, so that programs do not fall back on another."""
        node, engine = self._node, self._engine
        if not (node and engine and self._real):
            return
        if node.link.state == StreamState.STREAMING:
            engine.fade_out(time.monotonic() + _LONGEST_FADE_SECONDS)
        with self._locked():
            self._real = None
            self._arm()
            node.open_link(None, node.virtual.positions)

    def close(self) -> None:
        """The nodes go with the process."""

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        self._stop_waiting.set()  # `_rate_negotiated` may be waiting, and it holds the lock.
        with self._core.locked():
            self._stop_waiting.clear()
            yield

    def _engine_for(self, start: Start) -> StreamEngine:
        request, offer, wiring = self._request, self._offer, start.wiring
        assert request.node and offer.input
        layouts = request.node.positions, request.real_positions
        heard, played = layouts if request.node.is_sink else reversed(layouts)
        return StreamEngine(
            start.circuit,
            shared_memory.attach(start.memory, start.slot),
            feeds=[(DEVICE, channel) for channel in _channels(heard, wiring.sockets)],
            input_channels=len(heard),
            speakers=_channels(played, wiring.speakers),
            output_channels=len(played),
            tap_seconds=request.tap_seconds,
        )

    def _new_node(self, old: VirtualNode | None) -> VirtualNode:
        request, offer, virtual = self._request, self._offer, self._request.node
        assert virtual
        if old:
            old.retire()
            self._close_keep_alive()
        # A recording cannot change its rate, so PipeWire resamples if the graph's does.
        rate = offer.rate if request.rate or request.recorded else None
        node = VirtualNode(self._core, virtual, rate, self._state_changed, self._rate_negotiated)
        self._node = None  # The handlers are not to see it until it has both ends.
        node.open_link(offer.output if virtual.is_sink else offer.input, request.real_positions)
        node.open_device({"node.latency": f"{request.block}/{offer.rate}"} if request.block else {})
        return node

    def _hand_over(self, old: VirtualNode, new: VirtualNode) -> None:
        """The new device has the old one's name, so programs go straight from one to the other.

        Until the session manager has taken up the new one, it would send them to a real device
        instead. It has done so once it has joined the keep-alive to it.
        """
        deadline = time.monotonic() + _OPENING_SECONDS
        while new.device.state > StreamState.UNCONNECTED and time.monotonic() < deadline:
            if self._wake(new).is_joined:
                break
            time.sleep(_POLL_SECONDS)
        with self._locked():
            old.close()
            if not self._keeps_itself_alive(new):
                self._close_keep_alive()

    def _close_keep_alive(self) -> None:
        keep_alive, self._keep_alive = self._keep_alive, None
        if keep_alive:
            keep_alive.close()

    def _at_rate(self, node: VirtualNode, side: Direction) -> bool:
        """An end that was idle while the graph's rate changed can be left at the old one."""
        return all(rate == self._offer.rate for end, rate in node.rates.items() if end == side)

    def _arm(self) -> None:
        """Lets the engine run only between ends that have its layout and its rate."""
        if self._node and (engine := self._engine):
            fits = self._real and set(self._node.rates.values()) <= {engine.tap.rate}
            self._node.set_engine(engine.state.address if fits else 0)

    def _await_running(self, node: VirtualNode, engine: StreamEngine) -> None:
        """A microphone is not run to prove it, since that would switch the real one on."""
        self._await(lambda: node.device.state >= StreamState.PAUSED, node.device)
        if self._keeps_itself_alive(node):
            self._wake(node)
            counters, expected = engine.tap.counters, (0, self._offer.rate)
            self._await(lambda: counters.callbacks or self._graph_rate not in expected, node.link)

    def _await_joining(self, node: VirtualNode, engine: StreamEngine) -> None:
        """A fade in that began any sooner would be over before it is heard, and so would click."""
        counters, deadline = engine.tap.counters, time.monotonic() + _LONGEST_JOINING_SECONDS
        frames = counters.frames + _JOINING_SECONDS * engine.tap.rate
        cycles = counters.callbacks + _JOINING_CYCLES
        while counters.frames < frames or counters.callbacks < cycles:
            can_run = (
                node.running and node.state.engine and node.link.state > StreamState.UNCONNECTED
            )
            if not can_run or time.monotonic() > deadline:
                return
            time.sleep(_POLL_SECONDS)

    def _await(self, done: Callable[[], object], end: PipeWireStream) -> None:
        """Raises if the device is lost meanwhile, or the `end` that `done` depends on."""
        assert self._node and self._real
        deadline = time.monotonic() + _OPENING_SECONDS
        while not done():
            if self._node.device.state <= StreamState.UNCONNECTED:
                raise self._device_lost()
            if end.state <= StreamState.UNCONNECTED:
                raise DeviceAbsent(f"{quoted(self._real.label)} has gone")
            if time.monotonic() > deadline:
                raise DeviceError(
                    f"PipeWire does not join us to {quoted(self._real.label)}; "
                    "see that its session manager runs (systemctl --user restart wireplumber)"
                )
            time.sleep(_POLL_SECONDS)

    def _device_lost(self) -> DeviceError:
        assert self._node
        reason = self._node.device.error or "the connection has ended"
        return DeviceError(f"PipeWire has dropped {quoted(self._node.virtual.title)} ({reason})")

    def _keeps_itself_alive(self, node: VirtualNode) -> bool:
        return node.virtual.is_sink or self._request.recorded

    def _wake(self, node: VirtualNode) -> KeepAlive:
        with self._locked():
            if self._keep_alive and self._keep_alive.is_lost:
                self._close_keep_alive()
            self._keep_alive = self._keep_alive or KeepAlive(self._core, node)
            self._awake_until = time.monotonic() + _AWAKE_SECONDS
            self._keep_alive.hold(True)
            return self._keep_alive

    def _before_events(self) -> None:
        if self._node:
            self._node.await_gap_between_cycles()

    def _rate_negotiated(self, rate: int) -> None:
        """Holds the graph's start back while the chain is designed for a new rate."""
        self._graph_rate = rate
        self._arm()
        if self._node and self._engine and self._real and not self._node.state.engine:
            self._report(Reopen())
            self._stop_waiting.wait(_REDESIGN_SECONDS)

    def _state_changed(self) -> None:
        node, engine = self._node, self._engine
        if not (node and engine):
            return
        counters, asleep = engine.tap.counters, node.device.state != StreamState.STREAMING
        if counters.asleep and not asleep:
            engine.expect_a_pause()
            self._awake_until = time.monotonic() + _AWAKE_SECONDS
        counters.asleep = asleep
        self._steer_keep_alive(node, engine)  # At once, so that the next cycle is not missed.
        self._changed.set()

    def _steer_keep_alive(self, node: VirtualNode, engine: StreamEngine) -> None:
        if not self._keep_alive or self._opening:
            return
        always = not node.virtual.is_sink or time.monotonic() < self._awake_until
        needed = always or is_needed(engine, node.running)
        self._keep_alive.hold(needed and self._real is not None)

    def _watch(self) -> None:
        """Looks once a second while the graph runs us, and not at all while it does not."""
        while True:
            self._changed.wait(_LOOK_SECONDS if self._node and self._node.running else None)
            self._changed.clear()
            with self._core.locked():
                if self._node and self._engine and not self._opening:
                    self._node.await_gap_between_cycles()
                    self._tend(self._node, self._engine)

    def _tend(self, node: VirtualNode, engine: StreamEngine) -> None:
        counters = engine.tap.counters
        counters.asleep = node.device.state != StreamState.STREAMING
        if node.device.state <= StreamState.UNCONNECTED:
            self._report(self._device_lost())
        elif node.link.state <= StreamState.UNCONNECTED:
            self._report(Reopen(link_lost=True))
        elif self._keep_alive:
            self._steer_keep_alive(node, engine)
        elif not node.running:
            if counters.frames != self._cleared_at:
                engine.restart()  # The next call must not start with the end of the last.
            self._cleared_at = counters.frames
        if node.latency_is_due:
            node.announce_latency()
        # A device's own figure includes the block, which `StreamInfo` counts already.
        held = node.real_latency.frames(counters.block, engine.tap.rate)
        counters.bridge_frames = max(held - counters.block, 0)


def _channels(positions: Sequence[str], sockets: Sequence[int]) -> list[int]:
    return [channel_of(positions, socket) for socket in sockets]
