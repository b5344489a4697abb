"""Lets the real device rest while no program uses our virtual one. PipeWire nodes need no help."""

import abc
import threading
import time

from rtdsp.engine.layout.stream import Bridge
from rtdsp.engine.ring import drop_silence
from rtdsp.engine.stream import StreamEngine
from rtdsp.live.audio.portaudio.library import NativeStream
from rtdsp.live.devices import Device
from rtdsp.live.sound_server.state import OWNER, Scene

_QUIET_SECONDS = 2.0
# Sound can also come from a JACK client, of which the server's events say nothing.
LOOK_SECONDS = 0.5


class Sleeper(abc.ABC):
    """Pauses `streams` after two seconds without use."""

    def __init__(self, engine: StreamEngine, *streams: NativeStream) -> None:
        self._engine, self._streams, self._counters = engine, streams, engine.tap.counters
        self._lock, self._retired = threading.Lock(), False
        self._last_use = time.monotonic()

    def tend(self, scene: Scene) -> None:
        with self._lock:
            if self._is_in_use(scene):
                self._wake()
            elif not (self._counters.asleep or self._retired) and self._may_sleep():
                self._counters.asleep = True
                for stream in self._streams:
                    stream.pause()
                self._engine.expect_a_pause()

    def note_change(self) -> None:  # noqa: B027
        """Is called after each change of the sound."""

    def retire(self) -> bool:
        """Leaves the streams alone from now on. Says whether they are asleep."""
        with self._lock:
            self._retired = True
            return bool(self._counters.asleep)

    @abc.abstractmethod
    def _is_in_use(self, scene: Scene) -> bool: ...

    def _may_sleep(self) -> bool:
        return time.monotonic() - self._last_use > _QUIET_SECONDS

    def _wake(self) -> None:
        self._last_use = time.monotonic()
        if self._counters.asleep and not self._retired:
            for stream in self._streams:
                stream.start()
            self._counters.asleep = False


class OutputSleeper(Sleeper):
    """The input stays open, so the bridge holds what comes before the output is running again."""

    def __init__(
        self, monitor: Device, engine: StreamEngine, output: NativeStream, bridge: Bridge
    ) -> None:
        super().__init__(engine, output)
        self._sink, self._bridge = monitor.id.removesuffix(".monitor"), bridge

    def note_change(self) -> None:
        """Wakes the output, so that the fade is over before the next sound."""
        with self._lock:
            self._sound_has_come()
            self._wake()

    def _is_in_use(self, scene: Scene) -> bool:
        # A stream that is joined to nothing yet is most likely on its way here.
        return self._sound_has_come() or any(
            stream.device == self._sink or not (stream.device or OWNER in stream.properties)
            for stream in scene.streams
            if stream.direction == "output" and not stream.paused
        )

    def _sound_has_come(self) -> bool:
        if self._counters.asleep:
            return drop_silence(self._bridge)
        return self._counters.silent_frames < LOOK_SECONDS * self._engine.tap.rate

    def _may_sleep(self) -> bool:
        return super()._may_sleep() and self._engine.has_rung_out(_QUIET_SECONDS)


class MicrophoneSleeper(Sleeper):
    """`feed` is the sink behind our virtual microphone."""

    def __init__(self, feed: Device, engine: StreamEngine, *streams: NativeStream) -> None:
        super().__init__(engine, *streams)
        self._source = feed.id.removesuffix("_feed")

    def _is_in_use(self, scene: Scene) -> bool:
        recorded = (s.device for s in scene.streams if s.direction == "input" and not s.paused)
        return self._source in recorded
