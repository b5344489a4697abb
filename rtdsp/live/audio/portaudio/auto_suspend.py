"""Lets the real device suspend while no program uses our virtual one."""

import abc
import threading
import time

from rtdsp.engine.layout.stream import Bridge
from rtdsp.engine.ring import drop_silence
from rtdsp.engine.stream import StreamEngine
from rtdsp.live.audio.backend import IDLE_SECONDS
from rtdsp.live.audio.portaudio.library import NativeStream
from rtdsp.live.devices import Device
from rtdsp.live.sound_server.state import OWNER, ServerState, node_name

# Sound can also come from a JACK client, which causes no event on the server, so we poll too.
POLL_SECONDS = 0.5


class AutoSuspend(abc.ABC):
    """Pauses `streams` after `IDLE_SECONDS` without use, and starts them again on demand."""

    def __init__(self, engine: StreamEngine, *streams: NativeStream) -> None:
        self._engine, self._streams, self._counters = engine, streams, engine.tap.counters
        self._lock, self._disabled = threading.Lock(), False
        self._last_use = time.monotonic()

    def update(self, state: ServerState) -> None:
        with self._lock:
            if self._is_in_use(state):
                self._resume()
            elif not (self._counters.asleep or self._disabled) and self._may_suspend():
                self._counters.asleep = True
                for stream in self._streams:
                    stream.pause()
                self._engine.expect_a_pause()

    def on_sound_change(self) -> None:  # noqa: B027
        """The backend calls this after each change of the circuit, and each fade in or out."""

    def disable(self) -> bool:
        """Leaves the streams alone from now on. Returns whether they are paused."""
        with self._lock:
            self._disabled = True
            return bool(self._counters.asleep)

    @abc.abstractmethod
    def _is_in_use(self, state: ServerState) -> bool: ...

    def _may_suspend(self) -> bool:
        return time.monotonic() - self._last_use > IDLE_SECONDS

    def _resume(self) -> None:
        self._last_use = time.monotonic()
        if self._counters.asleep and not self._disabled:
            for stream in self._streams:
                stream.start()
            self._counters.asleep = False


class OutputSuspend(AutoSuspend):
    """Pauses the output of --system. The input runs on, and the bridge keeps any new sound."""

    def __init__(
        self, monitor: Device, engine: StreamEngine, output: NativeStream, bridge: Bridge
    ) -> None:
        super().__init__(engine, output)
        self._sink, self._bridge = node_name(monitor), bridge

    def on_sound_change(self) -> None:
        """Resumes the output, so that the fade is over before the next sound."""
        with self._lock:
            self._has_signal()
            self._resume()

    def _is_in_use(self, state: ServerState) -> bool:
        # A stream that is not connected yet is most likely on its way to our sink.
        return self._has_signal() or any(
            stream.device == self._sink or not (stream.device or OWNER in stream.properties)
            for stream in state.streams
            if stream.direction == "output" and not stream.paused
        )

    def _has_signal(self) -> bool:
        """Whether sound has just come in. During a pause, this also drops the buffered silence."""
        if self._counters.asleep:
            return drop_silence(self._bridge)
        return self._counters.silent_frames < POLL_SECONDS * self._engine.tap.rate

    def _may_suspend(self) -> bool:
        return super()._may_suspend() and self._engine.has_rung_out(IDLE_SECONDS)


class MicrophoneSuspend(AutoSuspend):
    """Pauses both ends of --virtual-mic. `feed` is the null sink behind our microphone."""

    def __init__(self, feed: Device, engine: StreamEngine, *streams: NativeStream) -> None:
        super().__init__(engine, *streams)
        self._source = feed.id.removesuffix("_feed")

    def _is_in_use(self, state: ServerState) -> bool:
        recorded = (s.device for s in state.streams if s.direction == "input" and not s.paused)
        return self._source in recorded
