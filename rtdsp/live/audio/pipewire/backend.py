"""The PipeWire backend: it keeps one `VirtualNode` running through changes of device and rate.

PipeWire runs the node only while some stream uses it. So for a first callback, a fade or a chain's
tail, we play silence into it ourselves, with the stream of `keep_alive.py`.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

from rtdsp.chain.circuit import Circuit
from rtdsp.engine.layout.stream import DEVICE
from rtdsp.engine.stream import FADE_SECONDS, StreamEngine
from rtdsp.errors import DeviceError
from rtdsp.live.audio import priority
from rtdsp.live.audio.backend import Backend, Notify, make_engine
from rtdsp.live.audio.pipewire.keep_alive import KeepAlive, is_needed
from rtdsp.live.audio.pipewire.library import Core, PipeWireStream, StreamState
from rtdsp.live.audio.pipewire.virtual_node import VirtualNode
from rtdsp.live.devices import Device, Direction
from rtdsp.live.protocol.messages import DeviceAbsent, Offer, Reopen, Request, Start, Started
from rtdsp.live.sound_server.state import server_channel
from rtdsp.text import quoted

_OPENING_SECONDS = 5.0
_REDESIGN_SECONDS = 2.0
_LONGEST_FADE_SECONDS = FADE_SECONDS + 0.3
_CHECK_SECONDS, _POLL_SECONDS = 1.0, 0.005
# A new real end runs for some cycles before its device is linked, and programs come later still.
_LINKING_SECONDS, _LINKING_CYCLES, _MAX_LINKING_SECONDS = 0.1, 4, 2.0
_NO_BUFFER = "a PipeWire node has no buffer to set, so --buffer does nothing"
# After a wake-up, the keep-alive runs this long: through a fade-in, or through a short sound.
_AWAKE_SECONDS = 1.5


class PipeWireBackend(Backend):
    """The main thread, libpipewire's event thread and `_watch` share it; see `_locked`."""

    def __init__(self, notify: Notify) -> None:
        self._core, self._notify = Core(), notify
        self._node: VirtualNode | None = None
        self._engine: StreamEngine | None = None
        self._keep_alive: KeepAlive | None = None
        self._real: Device | None = None  # the target of the node's real end
        self._graph_rate = 0  # unknown until the graph has run us
        self._opening = False
        self._awake_until, self._cleared_at_frame = 0.0, 0
        self._changed, self._stop_waiting = threading.Event(), threading.Event()
        if self._core.before_1_0:  # Those releases click if an event is handled during a cycle.
            self._core.before_events(self._avoid_a_running_cycle)
        self._core.start()
        threading.Thread(target=self._watch, daemon=True).start()

    def offer(self, request: Request) -> Offer:
        source, output = request.input, request.output
        assert isinstance(source, Device) and isinstance(output, Device)
        rate = request.rate or self._graph_rate or output.rate
        notices = (_NO_BUFFER,) if request.buffer_ms else ()
        self._request = request
        self._offer = Offer(source, output, rate, rate, 0, notices, one_clock=True)
        return self._offer

    def start(self, start: Start) -> Started:
        """Keeps the virtual device unless its layout changes, and the real end if it still fits."""
        request, offer, virtual = self._request, self._offer, self._request.node
        assert virtual and offer.input
        real = offer.output if virtual.is_sink else offer.input
        engine, old = self._engine_for(start), self._node
        # Holding on to the old engine keeps it alive while the data thread may still be in it.
        replaced, self._engine, self._opening = self._engine, engine, True
        moves = old is not None and (old.virtual, self._real) != (virtual, real)
        engine.set_audible(start.audible and not moves)
        if old and not moves:
            # `_rate_negotiated` may be holding a sound back, which must start without a fade-in.
            engine.restart()
            self._install_engine()
        with self._locked():
            node = old
            if not (node and node.virtual == virtual and self._at_rate(node, node.virtual_side)):
                node = self._node = self._new_node(old)
            elif self._real != real or not self._at_rate(node, node.real_side):
                node.set_engine(0)
                node.open_real_end(real, request.real_positions)
            self._real = real
            node.set_chain_latency(start.circuit.latency / offer.rate)
            self._install_engine()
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
            self._await_linking(node, engine)
            self.set_audible(start.audible)
        return Started(
            latency_seconds=0.0, two_streams=False, realtime=priority.has_realtime_thread()
        )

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
        """Keeps the virtual device, so that programs do not fall back on another."""
        node, engine = self._node, self._engine
        if not (node and engine and self._real):
            return
        if node.real_end.is_streaming:
            engine.fade_out(time.monotonic() + _LONGEST_FADE_SECONDS)
        with self._locked():
            self._real = None
            self._install_engine()
            node.open_real_end(None, node.virtual.positions)

    def close(self) -> None:
        """PipeWire removes our nodes when the process ends."""

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        self._stop_waiting.set()  # `_rate_negotiated` may be waiting, and it holds the lock.
        with self._core.locked():
            self._stop_waiting.clear()
            yield

    def _engine_for(self, start: Start) -> StreamEngine:
        request, wiring = self._request, start.wiring
        assert request.node
        layouts = request.node.positions, request.real_positions
        inputs, outputs = layouts if request.node.is_sink else reversed(layouts)
        return make_engine(
            request,
            start,
            feeds=[(DEVICE, server_channel(inputs, socket)) for socket in wiring.sockets],
            input_channels=len(inputs),
            speakers=[server_channel(outputs, socket) for socket in wiring.speakers],
            output_channels=len(outputs),
        )

    def _new_node(self, old: VirtualNode | None) -> VirtualNode:
        request, offer, virtual = self._request, self._offer, self._request.node
        assert virtual
        if old:
            old.detach()
            self._close_keep_alive()
        # The file of --record cannot change its rate, so PipeWire resamples if the graph's does.
        rate = offer.rate if request.rate or request.recorded else None
        node = VirtualNode(self._core, virtual, rate, self._state_changed, self._rate_negotiated)
        self._node = None  # The handlers must not see the new node until it has both ends.
        node.open_real_end(offer.output if virtual.is_sink else offer.input, request.real_positions)
        latency = {"node.latency": f"{request.block}/{offer.rate}"} if request.block else {}
        node.open_virtual_end(latency)
        return node

    def _hand_over(self, old: VirtualNode, new: VirtualNode) -> None:
        """Closes the old virtual device once programs can go straight to the new one, its namesake.

        Until the session manager has noticed the new one, it would send them to a real device
        instead. We know that it has when it links the keep-alive to the new one.
        """
        deadline = time.monotonic() + _OPENING_SECONDS
        while not new.virtual_end.is_lost and time.monotonic() < deadline:
            if self._start_keep_alive(new).is_streaming:
                break
            time.sleep(_POLL_SECONDS)
        with self._locked():
            old.close()
            if not self._uses_keep_alive(new):
                self._close_keep_alive()

    def _close_keep_alive(self) -> None:
        keep_alive, self._keep_alive = self._keep_alive, None
        if keep_alive:
            keep_alive.destroy()

    def _at_rate(self, node: VirtualNode, side: Direction) -> bool:
        """Whether an end has the offered rate. One that was idle may have missed a change."""
        return node.rates.get(side, self._offer.rate) == self._offer.rate

    def _install_engine(self) -> None:
        """Lets the engine run only between ends that have its layout and its rate."""
        if self._node and (engine := self._engine):
            fits = self._real and set(self._node.rates.values()) <= {engine.tap.rate}
            self._node.set_engine(engine.state.address if fits else 0)

    def _await_running(self, node: VirtualNode, engine: StreamEngine) -> None:
        """Waits for a first callback or another rate, if the keep-alive can bring one about."""
        self._await(lambda: node.virtual_end.state >= StreamState.PAUSED, node.virtual_end)
        if self._uses_keep_alive(node):
            self._start_keep_alive(node)
            counters, rates = engine.tap.counters, (0, self._offer.rate)
            self._await(lambda: counters.callbacks or self._graph_rate not in rates, node.real_end)

    def _await_linking(self, node: VirtualNode, engine: StreamEngine) -> None:
        """Waits until the real device hears us. An earlier fade-in would be missed, and click."""
        counters, deadline = engine.tap.counters, time.monotonic() + _MAX_LINKING_SECONDS
        frames = counters.frames + _LINKING_SECONDS * engine.tap.rate
        cycles = counters.callbacks + _LINKING_CYCLES
        while counters.frames < frames or counters.callbacks < cycles:
            can_run = node.running and node.state.engine and not node.real_end.is_lost
            if not can_run or time.monotonic() > deadline:
                return
            time.sleep(_POLL_SECONDS)

    def _await(self, done: Callable[[], object], end: PipeWireStream) -> None:
        """Waits for `done`. Raises if the virtual device, or the `end` that it needs, is lost."""
        assert self._node and self._real
        deadline = time.monotonic() + _OPENING_SECONDS
        while not done():
            if self._node.virtual_end.is_lost:
                raise self._device_lost()
            if end.is_lost:
                raise DeviceAbsent(f"{quoted(self._real.label)} has gone")
            if time.monotonic() > deadline:
                raise DeviceError(
                    f"PipeWire does not join us to {quoted(self._real.label)}; "
                    "see that its session manager runs (systemctl --user restart wireplumber)"
                )
            time.sleep(_POLL_SECONDS)

    def _device_lost(self) -> DeviceError:
        assert self._node
        reason = self._node.virtual_end.error or "the connection has ended"
        return DeviceError(f"PipeWire has dropped {quoted(self._node.virtual.title)} ({reason})")

    def _uses_keep_alive(self, node: VirtualNode) -> bool:
        """On a virtual microphone it would switch the real one on, which only --record needs."""
        return node.virtual.is_sink or self._request.recorded

    def _start_keep_alive(self, node: VirtualNode) -> KeepAlive:
        with self._locked():
            if self._keep_alive and self._keep_alive.is_lost:
                self._close_keep_alive()
            self._keep_alive = self._keep_alive or KeepAlive(self._core, node)
            self._awake_until = time.monotonic() + _AWAKE_SECONDS
            self._keep_alive.set_active(True)
            return self._keep_alive

    def _avoid_a_running_cycle(self) -> None:
        if self._node:
            self._node.await_gap_between_cycles()

    def _rate_negotiated(self, rate: int) -> None:
        """Blocks the event thread, and so the graph, while the chain is designed for a new rate."""
        self._graph_rate = rate
        self._install_engine()
        if self._node and self._engine and self._real and not self._node.state.engine:
            self._notify(Reopen())
            self._stop_waiting.wait(_REDESIGN_SECONDS)

    def _state_changed(self) -> None:
        node, engine = self._node, self._engine
        if not (node and engine):
            return
        counters, asleep = engine.tap.counters, not node.virtual_end.is_streaming
        if counters.asleep and not asleep:
            engine.expect_a_pause()
            self._awake_until = time.monotonic() + _AWAKE_SECONDS
        counters.asleep = asleep
        self._update_keep_alive(node, engine)  # Any later, it could miss the next cycle.
        self._changed.set()

    def _update_keep_alive(self, node: VirtualNode, engine: StreamEngine) -> None:
        if not self._keep_alive or self._opening:
            return
        always = not node.virtual.is_sink or time.monotonic() < self._awake_until
        needed = always or is_needed(engine, node.running)
        self._keep_alive.set_active(needed and self._real is not None)

    def _watch(self) -> None:
        """Checks the node after each change of state, and once a second while it runs."""
        while True:
            self._changed.wait(_CHECK_SECONDS if self._node and self._node.running else None)
            self._changed.clear()
            with self._core.locked():
                if self._node and self._engine and not self._opening:
                    self._node.await_gap_between_cycles()
                    self._check(self._node, self._engine)

    def _check(self, node: VirtualNode, engine: StreamEngine) -> None:
        counters = engine.tap.counters
        counters.asleep = not node.virtual_end.is_streaming
        if node.virtual_end.is_lost:
            self._notify(self._device_lost())
        elif node.real_end.is_lost:
            self._notify(Reopen(real_device_lost=True))
        elif self._keep_alive:
            self._update_keep_alive(node, engine)
        elif not node.running:
            if counters.frames != self._cleared_at_frame:
                engine.restart()  # The next program must not hear the tail of the last one's sound.
            self._cleared_at_frame = counters.frames
        if node.latency_changed:
            node.announce_latency()
        # A device's own figure includes the block, which `StreamInfo` counts already.
        latency = node.real_latency.frames(counters.block, engine.tap.rate)
        counters.buffered_frames = max(latency - counters.block, 0)
