"""Opens the streams that suit a pair of devices, around one engine."""

import dataclasses
import math

from rtdsp.engine.layout.stream import BRIDGE, DEVICE, PLAYER, SILENCE, Bridge, RingBuffer
from rtdsp.engine.native.library import library
from rtdsp.engine.native.struct import Struct
from rtdsp.engine.ring import make_bridge
from rtdsp.live.audio.backend import Notify, make_engine
from rtdsp.live.audio.portaudio import negotiate, threaded_streams
from rtdsp.live.audio.portaudio.auto_suspend import AutoSuspend, MicrophoneSuspend, OutputSuspend
from rtdsp.live.audio.portaudio.library import Ends, NativeStream, open_blocking
from rtdsp.live.audio.portaudio.server_devices import ServerDevices, stream_channels
from rtdsp.live.audio.portaudio.threaded_streams import BlockingDuplexStream, NullStream
from rtdsp.live.audio.priority import may_run_realtime
from rtdsp.live.devices import NULL, Device, Direction
from rtdsp.live.protocol.messages import Offer, Request, Start

_SCHEDULING_JITTER_SECONDS = 0.005
# An input is read at once, so its buffer adds no latency. The pulse plug-in loses count of a
# backlog that is longer than its buffer, and would keep that delay for good.
_INPUT_BUFFER_MS = 1500
_OUTPUT_BLOCKS = 3


class Streams:
    """One duplex stream where a device has both ends, and otherwise two that a bridge joins.

    On a sound server PortAudio's duplex stream spins, and lets delay pile up. So PipeWire's own
    plug-in gets a `BlockingDuplexStream` in its place, and the pulse plug-in gets a bridge.
    """

    def __init__(
        self,
        request: Request,
        offer: Offer,
        server: ServerDevices | None,
        start: Start,
        player: RingBuffer | None,
        notify: Notify,
    ) -> None:
        self._request, self._offer, self._server = request, offer, server
        self.all: list[NativeStream | NullStream | BlockingDuplexStream] = []  # output last
        self.auto_suspend: AutoSuspend | None = None
        source, wiring = offer.input or NULL, start.wiring
        self._grouped = bool(server and negotiate.uses_node_group(request, server))
        blocking = bool(self._grouped and source.id and offer.output.id)
        duplex = blocking or (offer.one_clock and not source.id)
        kind = SILENCE if source == NULL else DEVICE if duplex else BRIDGE
        width, sockets, bridge = 0, wiring.sockets, None
        if kind != SILENCE:
            width, sockets = stream_channels(source, "input", sockets)
        if kind == BRIDGE:  # The bridge carries only the channels that are used, each once.
            carried = tuple(dict.fromkeys(sockets))
            sockets = tuple(map(carried.index, sockets))
            rates = offer.input_rate, offer.rate
            bridge = make_bridge(carried, *rates, device_channels=width, one_clock=offer.one_clock)
        output_channels, speakers = stream_channels(offer.output, "output", wiring.speakers)
        self.engine = make_engine(
            request,
            start,
            feeds=[(kind, socket) for socket in sockets] + [(PLAYER, c) for c in wiring.played],
            input_channels=width if kind == DEVICE else 0,
            speakers=speakers,
            output_channels=output_channels,
            player=player,
            bridge=bridge,
        )
        if blocking:
            self._open_blocking(source, notify)
        elif bridge:
            self._open_bridged(source, bridge)
        else:
            self._open_output({"input": (source, width)} if kind == DEVICE else {})

    @property
    def latency_seconds(self) -> float:
        """The latency that the drivers claim. What we buffer ourselves is counted as it runs."""
        source, latency = self.all[0], sum(self.all[-1].latencies)
        if len(self.all) == 1:
            return latency
        read_at_once = self._offer.input and self._offer.input.id
        return latency + (source.block / self._offer.rate if read_at_once else source.latencies[0])

    def _open_blocking(self, source: Device, notify: Notify) -> None:
        state, rate, output = self.engine.state, self._offer.rate, self._offer.output
        block = self._server_block("output")
        source = self._redirect(source, "input")
        reading = open_blocking(source, "input", state.input_channels, rate, block)
        output = self._redirect(output, "output")
        writing = open_blocking(output, "output", state.output_channels, rate, block)
        prefill = max(block, round((self._request.buffer_ms or 0) * rate / 1000))
        self.all.append(BlockingDuplexStream((reading, writing), state, prefill, notify))
        state.slack_ns = math.inf  # PortAudio reports every underflow here, so none is inferred.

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
            burst = 2 * reading.block / offer.input_rate if source.id else reading.latencies[0]
            burst = max(burst, writing.latencies[0])
            bridge.margin = (burst + _SCHEDULING_JITTER_SECONDS) * offer.input_rate
        bridge.least_margin = bridge.margin
        if isinstance(reading, NativeStream) and isinstance(writing, NativeStream):
            if self._request.desktop == "system" and offer.output.id:
                self.auto_suspend = OutputSuspend(source, self.engine, writing, bridge)
            elif self._request.desktop == "microphone" and not self._request.recorded:
                self.auto_suspend = MicrophoneSuspend(offer.output, self.engine, reading, writing)

    def _open_output(self, input_end: Ends) -> None:
        state, output, rate = self.engine.state, self._offer.output, self._offer.rate
        if output == NULL:
            self.all.append(NullStream(state, rate, self._request.block))
            state.slack_ns = 1e9 * threaded_streams.NULL_BUFFER_SECONDS
        else:
            ends: Ends = {**input_end, "output": (output, state.output_channels)}
            self._open(ends, rate, "callback", state)
            state.slack_ns = 1e9 * self.all[-1].latencies[-1]

    def _open(self, ends: Ends, rate: int, entry: str, state: Struct) -> None:
        request, (direction, (device, count)) = self._request, next(iter(ends.items()))
        if device.id:
            # PortAudio's default sizes suit a card, but not a sound server.
            block = self._server_block(direction)
            output_ms = request.buffer_ms or 1000 * _OUTPUT_BLOCKS * max(block, 512) / rate
            buffer_ms = _INPUT_BUFFER_MS if direction == "input" else output_ms
            request = dataclasses.replace(request, block=block, buffer_ms=buffer_ms)
            ends = {direction: (self._redirect(device, direction), count)}
        self.all.append(NativeStream(ends, rate, request, library().address(entry), state))

    def _redirect(self, device: Device, direction: Direction) -> Device:
        assert self._server
        return self._server.redirect(device, direction, grouped=self._grouped)

    def _server_block(self, direction: Direction) -> int:
        if self._grouped:
            # Without real-time priority, a thread can be kept waiting for several milliseconds.
            block = 256 if may_run_realtime() else 512
        else:
            # Each block costs a round trip to the server, and --system's input never pauses.
            block = 1024 if self._request.desktop == "system" and direction == "input" else 512
        block *= max(1, round(self._offer.rate / 48000))
        assert self._server
        return self._request.block or max(block, self._server.min_block)
