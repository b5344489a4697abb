"""Opens the streams that suit a pair of devices, around one engine."""

import dataclasses
import math
from collections.abc import Callable

from rtdsp.engine.layout.stream import BRIDGE, DEVICE, PLAYER, SILENCE, Bridge, RingBuffer
from rtdsp.engine.native.library import library
from rtdsp.engine.native.struct import Struct
from rtdsp.engine.ring import make_bridge
from rtdsp.engine.stream import StreamEngine
from rtdsp.errors import Error
from rtdsp.live.audio.portaudio import negotiate, null_stream
from rtdsp.live.audio.portaudio.library import NativeStream
from rtdsp.live.audio.portaudio.null_stream import NullStream
from rtdsp.live.audio.portaudio.pump import PumpedStream, open_blocking
from rtdsp.live.audio.portaudio.server_devices import ServerDevices, stream_channels
from rtdsp.live.audio.portaudio.sleeper import MicrophoneSleeper, OutputSleeper, Sleeper
from rtdsp.live.audio.priority import may_run_realtime
from rtdsp.live.devices import NULL, Device, Direction
from rtdsp.live.protocol import shared_memory
from rtdsp.live.protocol.messages import Offer, Request, Start

_SCHEDULING_JITTER_SECONDS = 0.005
# An input is read at once, so its buffer is no delay. The pulse plug-in loses count of a backlog
# that is longer than this, and would keep it for good.
_INPUT_ROOM_MS = 1500
_OUTPUT_BLOCKS = 3


class Streams:
    """One duplex stream where a device has both ends, and otherwise two that a bridge joins.

    On a sound server PortAudio's duplex stream spins, and lets delay pile up. PipeWire's own
    plug-in gets a pump in its place, and the pulse plug-in a bridge.
    """

    def __init__(
        self,
        request: Request,
        offer: Offer,
        server: ServerDevices | None,
        start: Start,
        player: RingBuffer | None,
        report: Callable[[Error], None],
    ) -> None:
        self._request, self._offer, self._server = request, offer, server
        self.all: list[NativeStream | NullStream | PumpedStream] = []
        self.sleeper: Sleeper | None = None
        source, wiring = offer.input or NULL, start.wiring
        self._grouped = bool(server and negotiate.grouped(request, server))
        pumped = bool(self._grouped and source.id and offer.output.id)
        duplex = pumped or (offer.one_clock and not source.id)
        kind = SILENCE if source == NULL else DEVICE if duplex else BRIDGE
        width, sockets, bridge = 0, wiring.sockets, None
        if kind != SILENCE:
            width, sockets = stream_channels(source, "input", sockets)
        if kind == BRIDGE:
            carried = tuple(dict.fromkeys(sockets))
            sockets = tuple(map(carried.index, sockets))
            rates = offer.input_rate, offer.rate
            bridge = make_bridge(carried, *rates, device_channels=width, one_clock=offer.one_clock)
        output_channels, speakers = stream_channels(offer.output, "output", wiring.speakers)
        self.engine = StreamEngine(
            start.circuit,
            shared_memory.attach(start.memory, start.slot),
            feeds=[(kind, socket) for socket in sockets] + [(PLAYER, c) for c in wiring.played],
            input_channels=width if kind == DEVICE else 0,
            speakers=speakers,
            output_channels=output_channels,
            player=player,
            bridge=bridge,
            tap_seconds=request.tap_seconds,
        )
        if pumped:
            self._open_pumped(source, report)
        elif bridge:
            self._open_bridged(source, bridge)
        else:
            self._open_output({"input": (source, width)} if kind == DEVICE else {})

    @property
    def latency_seconds(self) -> float:
        """As the drivers claim it. What a bridge or a pump holds is counted as it runs."""
        source, latency = self.all[0], sum(self.all[-1].latencies)
        if len(self.all) == 1:
            return latency
        read_at_once = self._offer.input and self._offer.input.id
        return latency + (source.block / self._offer.rate if read_at_once else source.latencies[0])

    def _open_pumped(self, source: Device, report: Callable[[Error], None]) -> None:
        state, rate, output = self.engine.state, self._offer.rate, self._offer.output
        block = self._server_block("output")
        heard = self._aim(source, "input")
        reading = open_blocking(heard, "input", state.input_channels, rate, block)
        played = self._aim(output, "output")
        writing = open_blocking(played, "output", state.output_channels, rate, block)
        cushion = max(block, round((self._request.buffer_ms or 0) * rate / 1000))
        self.all.append(PumpedStream((reading, writing), state, cushion, report))
        state.slack_ns = math.inf  # the pump is told of every underflow

    def _open_bridged(self, source: Device, bridge: Bridge) -> None:
        offer = self._offer
        self._open({"input": (source, bridge.device_channels)}, offer.input_rate, "capture", bridge)
        self._open_output({})
        reading, writing = self.all
        bridge.priming = round(writing.latencies[0] * offer.rate) + writing.block
        if offer.one_clock:
            # PulseAudio's null sink renders two of our blocks at a time, and not in step with them.
            bridge.margin = 3 * reading.block
        else:
            # Either side may be called in bursts, as long as its own buffer.
            heard = 2 * reading.block / offer.input_rate if source.id else reading.latencies[0]
            burst = max(heard, writing.latencies[0])
            bridge.margin = (burst + _SCHEDULING_JITTER_SECONDS) * offer.input_rate
        bridge.least_margin = bridge.margin
        if isinstance(reading, NativeStream) and isinstance(writing, NativeStream):
            if self._request.desktop == "system" and offer.output.id:
                self.sleeper = OutputSleeper(source, self.engine, writing, bridge)
            elif self._request.desktop == "microphone" and not self._request.recorded:
                self.sleeper = MicrophoneSleeper(offer.output, self.engine, reading, writing)

    def _open_output(self, also: dict[Direction, tuple[Device, int]]) -> None:
        state, output, rate = self.engine.state, self._offer.output, self._offer.rate
        if output == NULL:
            self.all.append(NullStream(self.engine, rate, self._request.block))
            state.slack_ns = 1e9 * null_stream.BUFFER_SECONDS
        else:
            self._open({**also, "output": (output, state.output_channels)}, rate, "callback", state)
            state.slack_ns = 1e9 * self.all[-1].latencies[-1]

    def _open(
        self, ends: dict[Direction, tuple[Device, int]], rate: int, entry: str, state: Struct
    ) -> None:
        request, (direction, (device, count)) = self._request, next(iter(ends.items()))
        if device.id:
            # PortAudio's own sizes are made for a card.
            block = self._server_block(direction)
            output_ms = request.buffer_ms or 1000 * _OUTPUT_BLOCKS * max(block, 512) / rate
            buffer_ms = _INPUT_ROOM_MS if direction == "input" else output_ms
            request = dataclasses.replace(request, block=block, buffer_ms=buffer_ms)
            ends = {direction: (self._aim(device, direction), count)}
        self.all.append(NativeStream(ends, rate, request, library().address(entry), state))

    def _aim(self, device: Device, direction: Direction) -> Device:
        assert self._server
        return self._server.aim(device, direction, grouped=self._grouped)

    def _server_block(self, direction: Direction) -> int:
        if self._grouped:
            # Without real-time priority, a thread can be kept waiting for several milliseconds.
            block = 256 if may_run_realtime() else 512
        else:
            # Each block costs a round trip to the server, and this input runs even in our sleep.
            block = 1024 if self._request.desktop == "system" and direction == "input" else 512
        block *= max(1, round(self._offer.rate / 48000))
        assert self._server
        return self._request.block or max(block, self._server.least_block)
