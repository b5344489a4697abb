"""Keeps an audio process running: watches it, and replaces it until the devices are back."""

import dataclasses
import threading
import time
from collections.abc import Callable

from rtdsp.engine.native.library import library
from rtdsp.errors import DeviceError, Error, UpgradedError
from rtdsp.live import upgrade
from rtdsp.live.events import Events
from rtdsp.live.protocol.messages import DeviceAbsent, NoNativeRoute, Reopen, Request
from rtdsp.live.stats import Stats, Totals
from rtdsp.live.supervision.audio_process import AudioProcess
from rtdsp.live.supervision.background_compiler import STREAM_PARTS
from rtdsp.live.supervision.hints import Hints
from rtdsp.live.supervision.route import Route, Router
from rtdsp.live.supervision.stream import AudioStream

_WATCH_SECONDS, _RARE_SECONDS = 0.2, 1.0
# Each try starts a process, so they grow rarer.
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.2, 2.0
_QUIET_RETRIES = 1


class Supervisor:
    """`prepare` opens a new stream with the present settings.

    `on_leaving` is called as a stream ends, and `on_failure` when no other can follow it.
    """

    def __init__(
        self,
        router: Router,
        events: Events,
        prepare: Callable[[AudioStream, Route], None],
        on_leaving: Callable[[], None],
        on_failure: Callable[[Error], None],
    ) -> None:
        self._prepare, self._router, self._events = prepare, router, events
        self._on_leaving, self._on_failure = on_leaving, on_failure
        self._child: AudioProcess | None = None
        self._has_node = False  # whether the child is a PipeWire node, and so outlasts a stream
        self.stream: AudioStream | None = None  # the latest to have opened, running or not
        self.running = False
        self._totals, self._hints = Totals(), Hints()
        self._counting = threading.Lock()
        self._stopping = threading.Event()
        # Until this is set, a slow node is waited for. Without it programs would play unequalized.
        self._ending = threading.Event()
        self._watcher: threading.Thread | None = None

    @property
    def stats(self) -> Stats:
        with self._counting:
            return self._totals.stats(self.stream.tap if self.stream else None)

    @property
    def watching(self) -> bool:
        return self._watcher is not None

    def start(self, request: Request, *, keep_trying: bool = False) -> None:
        """Raises if the devices do not open, unless they are only to be waited for."""
        self._stopping, self._ending = threading.Event(), threading.Event()
        self.request = request
        if not keep_trying:
            self._connect_first()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def cancel(self) -> None:
        """Makes whatever is under way give up soon, since the sound is to end for good."""
        self._ending.set()
        self._interrupt()

    def _interrupt(self) -> None:
        self._stopping.set()
        self._router.news.set()

    def stop(self) -> None:
        """Ends the sound. A PipeWire node stays for the next `start`, or until `close`."""
        self._interrupt()
        watcher, self._watcher = self._watcher, None
        if watcher:
            watcher.join()
        if self.running:
            self._release()

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.stop()

    def _release(self) -> None:
        self._leave_stream()
        if not self._has_node:
            self.close()
        elif self._child and not self._child.release(self._ending):
            self._kill()

    def _leave_stream(self) -> None:
        self.running = False
        self._on_leaving()
        if self.stream:
            self.stream.compiler.close()

    def _kill(self) -> None:
        child, self._child = self._child, None
        if child:
            child.kill()

    def _connect_first(self) -> None:
        """If a plug is pulled just as we start, the router soon knows where else to go."""
        while True:
            try:
                return self._connect(patient=False)
            except DeviceError:
                if not self._router.await_move(_FIRST_RETRY_SECONDS) or self._stopping.is_set():
                    raise

    def _connect(self, patient: bool) -> None:
        try:
            stream = self._open(patient)
        except NoNativeRoute as error:
            self.close()
            # Once a node has run, this is only a server that is starting again.
            has_run = self.stream and self.stream.request.node
            if has_run or not self._router.fall_back():
                raise
            self._events.post("notice", f"{error}, so the sound takes the slower PulseAudio route")
            self._connect(patient)
            return
        except DeviceAbsent:
            self._release()
            raise
        except BaseException:
            self.close()
            raise
        if not self._router.chooses_devices:
            # From now on only these devices will do, by name: never another output unasked.
            offer = stream.offer
            self.request = dataclasses.replace(self.request, input=offer.input, output=offer.output)
        with self._counting:
            if self.stream:
                self._totals.add(self.stream.tap)
            self.stream, self.running = stream, True
        if stream.process.reopen == Reopen():  # The graph turns out to run at another rate.
            self._leave_stream()
            self._connect(patient)

    def _open(self, patient: bool) -> AudioStream:
        library().compile(STREAM_PARTS)  # before a route silences the computer
        route = self._router.route(self.request, self._stopping)
        # With --system another output may take over, so none is waited for.
        follows = self.request.desktop == "system"
        request = dataclasses.replace(route.request, patient=patient and not follows)
        if not (request.node and self._has_node):
            self.close()
        self._child = self._child or AudioProcess(self._router.news.set)
        self._has_node = request.node is not None
        stream = AudioStream(request, self._child, self._stopping)
        self._prepare(stream, route)
        return stream

    def _watch(self) -> None:
        try:
            while not self._stopping.is_set():
                working = self.stream if self.running else None
                self._reconnect(lost=not working or self._until_it_ends(working))
        except UpgradedError as error:
            self._on_failure(error)

    def _until_it_ends(self, stream: AudioStream) -> bool:
        """True if the sound was lost, and not merely moved or stopped."""
        counters = stream.tap.counters
        # A node tells us of its own failures, so only a frozen one has to be looked for.
        while self._pause(_RARE_SECONDS if counters.asleep or self._has_node else _WATCH_SECONDS):
            if upgrade.noticed.is_set():
                raise UpgradedError
            try:
                stream.check()
            except UpgradedError:
                raise
            except Error as error:
                if not self._router.moved:
                    self._leave_stream()
                    self._events.post("lost", f"{error}; trying again until it returns")
                    self._kill()
                    self._router.news.clear()
                    return True
                self._kill()
            reopen = stream.process.reopen
            if self._router.moved or (reopen and reopen.link_lost):
                self._release()
                # The router is about to hear of the plug that was pulled.
                self._pause(0 if self._router.moved else _FIRST_RETRY_SECONDS)
                return False
            if reopen:
                self._leave_stream()
                return False
            for hint in self._hints.due(stream, time.monotonic()):
                self._events.post("notice", hint)
        return False

    def _reconnect(self, lost: bool) -> None:
        failures, told = 0, ""
        while self._pause(min(_FIRST_RETRY_SECONDS * (failures + lost), _LONGEST_RETRY_SECONDS)):
            try:
                self._connect(patient=True)
            except UpgradedError:
                raise
            except (Error, OSError) as error:
                failures += 1
                reason = str(error).partition(";")[0]
                if self._stopping.is_set():
                    return
                if not lost:
                    self._events.post("lost", f"{reason}; trying again until it returns")
                    lost, told = True, reason
                elif failures > _QUIET_RETRIES and reason != told:
                    self._events.post("notice", f"still no sound: {reason}")
                    told = reason
                # The failure itself is no reason to try again at once, but a new route is.
                self._router.news.clear()
                if self._router.moved:
                    self._router.news.set()
                continue
            if lost:
                self._totals.restarts += 1
                self._events.post("restored", "the sound is back")
            return

    def _pause(self, seconds: float) -> bool:
        """Cut short by the router's news. False once it is time to stop."""
        if not self._stopping.is_set():
            self._router.news.wait(seconds)
        self._router.news.clear()
        return not self._stopping.is_set()
