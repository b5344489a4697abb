"""One stream of an audio process, from its opening to its end."""

import collections
import threading
import time
import weakref
from collections.abc import Callable
from dataclasses import dataclass

from rtdsp.chain.circuit import Circuit
from rtdsp.engine.native.library import library
from rtdsp.engine.telemetry import Tap
from rtdsp.errors import DeviceError
from rtdsp.live import footprint
from rtdsp.live.devices import NULL, Device
from rtdsp.live.protocol import shared_memory
from rtdsp.live.protocol.messages import Offer, Request, Start, Started, Wiring
from rtdsp.live.supervision.audio_process import AudioProcess
from rtdsp.live.supervision.background_compiler import BackgroundCompiler
from rtdsp.text import quoted

_STALL_SECONDS = 1.0
# An idle PulseAudio sink can take two seconds to wake.
_FIRST_CALLBACK_SECONDS = 5.0
_SILENT_SECONDS, _GUARDED_SECONDS = 3, 0.25
_MANY_DROPOUTS, _WITHIN_SECONDS = 5, 30


@dataclass(frozen=True)
class StreamInfo:
    """Describes the stream that was really opened."""

    input: Device | None  # None while a file plays in its place
    output: Device
    rate: int
    block: int  # frames in the latest callback
    input_channels: int
    output_channels: int
    latency_ms: float  # the drivers' claim, plus what two clocks and the chain add
    two_clocks: bool
    realtime: bool  # whether the audio thread was given real-time priority, on Linux
    asleep: bool = False  # whether our virtual device is unused, so that the real one may suspend


class AudioStream:
    def __init__(self, request: Request, process: AudioProcess, cancel: threading.Event) -> None:
        self.request, self.process, self._cancel = request, process, cancel
        self._progress: dict[str, tuple[int, float]] = {}

    def open(self, design: Callable[[Offer], tuple[Wiring, Circuit]], audible: bool) -> None:
        """Plays what `design` makes for the devices. Returns once they run, or a node is ready."""
        process = self.process
        process.reopen = None
        self.offer: Offer = process.ask(self.request, self._cancel)
        self.wiring, circuit = design(self.offer)
        memory = shared_memory.attach(process.memory, slot := next(process.slots))
        channels = circuit.inputs, circuit.outputs
        self.tap = Tap(memory, self.offer.rate, *channels, self.request.tap_seconds)
        if self.request.node:
            weakref.finalize(self.tap, shared_memory.discard, memory).atexit = False
        self.compiler = BackgroundCompiler(circuit, process.send)
        start = Start(circuit, self.wiring, audible, self.compiler.first_code, process.memory, slot)
        self._started: Started = process.ask(start, self._cancel)
        if not self.request.node:
            self._await_callbacks()
        library().compile_rest_in_background()
        footprint.shrink()

    def _await_callbacks(self) -> None:
        deadline = time.monotonic() + _FIRST_CALLBACK_SECONDS
        while waiting := [name for name, count in self._callback_counts().items() if not count]:
            self.process.check()
            if time.monotonic() > deadline or self._cancel.wait(0.005):
                raise DeviceError(f"{waiting[0]} opened, but does not run; choose another device")

    def check(self) -> None:
        """Raises if the callbacks have stopped. A stalled stream can still claim to be active."""
        self.process.check()
        now = time.monotonic()
        timeout = max(_STALL_SECONDS, 3 * self.tap.counters.block / self.offer.rate)
        for name, count in self._callback_counts().items():
            seen, since = self._progress.get(name, (-1, now))
            if count != seen or self.tap.counters.asleep:
                self._progress[name] = count, now
            elif now - since > timeout:
                raise DeviceError(f"{name} has stopped")

    @property
    def info(self) -> StreamInfo:
        offer, counters, circuit = self.offer, self.tap.counters, self.compiler.circuit
        added = counters.buffered_frames / offer.input_rate + circuit.latency / offer.rate
        # PortAudio leaves a period out of JACK's latency, and no round trip is under one block.
        least = 0 if offer.output == NULL else counters.block / offer.rate
        claimed = max(self._started.latency_seconds, least)
        return StreamInfo(
            input=offer.input,
            output=offer.output,
            rate=offer.rate,
            block=counters.block,
            input_channels=len(set(self.wiring.sockets)) + len(set(self.wiring.played)),
            output_channels=len(self.wiring.speakers),
            latency_ms=1000 * (claimed + added),
            two_clocks=self._started.two_streams and not offer.one_clock,
            asleep=bool(counters.asleep),
            realtime=self._started.realtime,
        )

    def _callback_counts(self) -> dict[str, int]:
        counters, offer = self.tap.counters, self.offer
        counts = {quoted(offer.output.label): counters.callbacks}
        if offer.input and self._started.two_streams:
            counts[f"the input {quoted(offer.input.label)}"] = counters.bridge_pushes
        return counts


class Hints:
    """Advice for the user, drawn from a stream's counters. Each hint is given once."""

    def __init__(self) -> None:
        self._given: set[str] = set()
        self._dropout_times: collections.deque[float] = collections.deque(maxlen=_MANY_DROPOUTS)
        self._dropouts = 0

    def due(self, stream: AudioStream, now: float) -> list[str]:
        tap, offer, hints = stream.tap, stream.offer, {}
        counters, source = tap.counters, offer.input or NULL
        # An input that records the computer's own sound is silent most of the time.
        microphone = not (source == NULL or source.monitor or stream.request.desktop == "system")
        if microphone and counters.silent_frames > _SILENT_SECONDS * tap.rate:
            hints["silence"] = (
                f"{quoted(source.label)} gives only zeros; "
                "is it muted, or does this terminal lack permission to use the microphone?"
            )
        if counters.guarded > _GUARDED_SECONDS * tap.rate:
            hints["guarded"] = (
                "the sound passes full scale, so the guard is turning it down; "
                "lower the preamp or the boosts, or add a limiter"
            )
        if counters.replaced:
            hints["replaced"] = "the input held NaN or infinity, which was replaced by silence"
        times = self._dropout_times
        times.extend([now] * min(counters.dropouts - self._dropouts, _MANY_DROPOUTS))
        self._dropouts = counters.dropouts
        if len(times) == _MANY_DROPOUTS and now - times[0] < _WITHIN_SECONDS:
            block = max(256, 2 << (counters.largest_block - 1).bit_length())
            hints["dropouts"] = "dropouts keep coming; try " + (
                f"a JACK period of {block} (jack_bufsize {block})"
                if offer.output.is_jack
                else f"--block {block}"
            )
        fresh = [hint for name, hint in hints.items() if name not in self._given]
        self._given.update(hints)
        return fresh
