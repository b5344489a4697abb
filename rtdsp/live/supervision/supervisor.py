"""Keeps an audio process running: watches it, and replaces it until the devices are back."""

import dataclasses
import threading
import time
from collections.abc import Callable

from rtdsp.engine.native.library import library
from rtdsp.errors import DeviceError, Error, UpgradedError
from rtdsp.live import upgrade
from rtdsp.live.events import Events
from rtdsp.live.protocol.messages import DeviceAbsent, PipeWireUnavailable, Reopen, Request
from rtdsp.live.stats import Stats, Totals
from rtdsp.live.supervision.audio_process import AudioProcess
from rtdsp.live.supervision.background_compiler import STREAM_PARTS
from rtdsp.live.supervision.route import Route, Router
from rtdsp.live.supervision.stream import AudioStream, Hints

_WATCH_SECONDS, _IDLE_SECONDS = 0.2, 1.0
# Each try starts a process, so the pause between tries grows.
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.2, 2.0
_QUIET_RETRIES = 1  # So many tries may fail before the user is told why.


class Supervisor:
    """A thread checks the stream, and opens a new one if that fails or its route changes.

    `open_stream` opens a new stream with the present settings. `on_leaving` is called as a stream
    ends, and `on_failure` when no other can follow it, because rtdsp has been upgraded on disk.
    """

    def __init__(
        self,
        router: Router,
        events: Events,
        open_stream: Callable[[AudioStream, Route], None],
        on_leaving: Callable[[], None],
        on_failure: Callable[[Error], None],
    ) -> None:
        self._open_stream, self._router, self._events = open_stream, router, events
        self._on_leaving, self._on_failure = on_leaving, on_failure
        self._process: AudioProcess | None = None
        self._has_node = False  # whether the process is a PipeWire node, and so outlasts a stream
        self.stream: AudioStream | None = None  # the latest to have opened, running or not
        self.running = False
        self._totals, self._hints = Totals(), Hints()
        self._totals_lock = threading.Lock()
        self._stopping = threading.Event()
        # Unless we are exiting, a slow node is given time. Without it, programs go unequalized.
        self._exiting = threading.Event()
        self._watcher: threading.Thread | None = None

    @property
    def stats(self) -> Stats:
        with self._totals_lock:
            return self._totals.stats(self.stream.tap if self.stream else None)

    @property
    def watching(self) -> bool:
        return self._watcher is not None

    def start(self, request: Request, *, keep_trying: bool = False) -> None:
        """Raises if the devices do not open. With `keep_trying`, they open in the background."""
        self._stopping, self._exiting = threading.Event(), threading.Event()
        self.request = request
        if not keep_trying:
            self._connect_first()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def cancel(self) -> None:
        """Makes whatever is under way give up soon, since the sound is to end for good."""
        self._exiting.set()
        self._interrupt()

    def _interrupt(self) -> None:
        self._stopping.set()
        self._router.wakeup.set()

    def stop(self) -> None:
        """Ends the sound. A PipeWire node stays for the next `start`, or until `close`."""
        self._interrupt()
        watcher, self._watcher = self._watcher, None
        if watcher:
            watcher.join()
        if self.running:
            self._release()

    def close(self, kill: bool = False) -> None:
        """Ends the audio process. With `kill`, it gets no time to fade out."""
        process, self._process = self._process, None
        if process:
            (process.kill if kill else process.stop)()

    def _release(self) -> None:
        """Closes the real devices. That ends the process, unless it holds a virtual device."""
        self._leave_stream()
        if not self._has_node:
            self.close()
        elif self._process and not self._process.release(self._exiting):
            self.close(kill=True)

    def _leave_stream(self) -> None:
        """Stops sending changes to the stream, and leaves its process as it is."""
        self.running = False
        self._on_leaving()
        if self.stream:
            self.stream.compiler.close()

    def _connect_first(self) -> None:
        """Tries again if the route changes, as when a device is unplugged just as we start."""
        while True:
            try:
                return self._connect(wait=False)
            except DeviceError:
                changed = self._router.await_route_change(_FIRST_RETRY_SECONDS)
                if not changed or self._stopping.is_set():
                    raise

    def _connect(self, wait: bool) -> None:
        """Opens a stream. With `wait`, the audio process waits a while for a missing device."""
        try:
            stream = self._new_stream(wait)
        except PipeWireUnavailable as error:
            self.close()
            # Once a node has run, this is only a server that is starting again.
            has_run = self.stream and self.stream.request.node
            if has_run or not self._router.fall_back():
                raise
            self._events.post("notice", f"{error}, so the sound takes the slower PulseAudio route")
            self._connect(wait)
            return
        except DeviceAbsent:
            self._release()
            raise
        except BaseException:
            self.close()
            raise
        if not self._router.chooses_devices:
            # From now on only these devices will do, so the sound never moves to another unasked.
            offer = stream.offer
            self.request = dataclasses.replace(self.request, input=offer.input, output=offer.output)
        with self._totals_lock:
            if self.stream:
                self._totals.add(self.stream.tap)
            self.stream, self.running = stream, True
        if stream.process.reopen == Reopen(real_device_lost=False):  # The graph's rate is another.
            self._leave_stream()
            self._connect(wait)

    def _new_stream(self, wait: bool) -> AudioStream:
        # Compile first: routing takes the desktop's sound, which would be silent while we waited.
        library().compile(STREAM_PARTS)
        route = self._router.route(self.request, self._stopping)
        # With --system another output may take over, so none is waited for.
        is_system = self.request.desktop == "system"
        request = dataclasses.replace(route.request, wait_for_devices=wait and not is_system)
        if not (request.node and self._has_node):
            self.close()
        self._process = self._process or AudioProcess(self._router.wakeup.set)
        self._has_node = request.node is not None
        stream = AudioStream(request, self._process, self._stopping)
        self._open_stream(stream, route)
        return stream

    def _watch(self) -> None:
        try:
            while not self._stopping.is_set():
                working = self.stream if self.running else None
                self._reconnect(lost=not working or self._watch_stream(working))
        except UpgradedError as error:
            self._on_failure(error)

    def _watch_stream(self, stream: AudioStream) -> bool:
        """Returns when the stream ends: True if it failed, False if it was moved or stopped."""
        counters = stream.tap.counters
        # A node reports its own failures, so we only have to poll for a frozen one.
        while self._pause(_IDLE_SECONDS if counters.asleep or self._has_node else _WATCH_SECONDS):
            if upgrade.noticed.is_set():
                raise UpgradedError
            try:
                stream.check()
            except UpgradedError:
                raise
            except Error as error:
                if not self._router.route_changed:
                    self._leave_stream()
                    self._events.post("lost", f"{error}; trying again until it returns")
                    self.close(kill=True)
                    self._router.wakeup.clear()
                    return True
                self.close(kill=True)
            reopen = stream.process.reopen
            if self._router.route_changed or (reopen and reopen.real_device_lost):
                self._release()
                # If a device was unplugged, the router is about to learn of it.
                self._pause(0 if self._router.route_changed else _FIRST_RETRY_SECONDS)
                return False
            if reopen:
                self._leave_stream()
                return False
            for hint in self._hints.due(stream, time.monotonic()):
                self._events.post("notice", hint)
        return False

    def _reconnect(self, lost: bool) -> None:
        """Tries until a stream opens. `lost` is whether the sound is already known to be lost."""
        failures, reported = 0, ""
        while self._pause(min(_FIRST_RETRY_SECONDS * (failures + lost), _LONGEST_RETRY_SECONDS)):
            try:
                self._connect(wait=True)
            except UpgradedError:
                raise
            except (Error, OSError) as error:
                failures += 1
                reason = str(error).partition(";")[0]  # Advice follows the semicolon.
                if self._stopping.is_set():
                    return
                if not lost:
                    self._events.post("lost", f"{reason}; trying again until it returns")
                    lost, reported = True, reason
                elif failures > _QUIET_RETRIES and reason != reported:
                    self._events.post("notice", f"still no sound: {reason}")
                    reported = reason
                # The failure itself is no reason to try again at once, but a new route is.
                self._router.wakeup.clear()
                if self._router.route_changed:
                    self._router.wakeup.set()
                continue
            if lost:
                self._totals.restarts += 1
                self._events.post("restored", "the sound is back")
            return

    def _pause(self, seconds: float) -> bool:
        """Waits `seconds`, or until `wakeup` is set. Returns False once it is time to stop."""
        if not self._stopping.is_set():
            self._router.wakeup.wait(seconds)
        self._router.wakeup.clear()
        return not self._stopping.is_set()
