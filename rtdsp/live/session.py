"""A live session, which holds the settings that are playing and sends them to the audio process.

The UI, OSC, preset reloading and the microphone tools all change the sound through the session,
from any thread, and read one another's changes back from it. Its supervisor opens a new stream
whenever a device changes or returns, and the session then designs the chain for that stream.
"""

import contextlib
import dataclasses
import functools
import threading
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

from rtdsp.chain.bands import read_bands
from rtdsp.chain.chain import Chain, require_chain
from rtdsp.chain.circuit import Circuit
from rtdsp.engine.telemetry import Tap
from rtdsp.errors import Error, UsageError
from rtdsp.live import channel_mapping, upgrade
from rtdsp.live.desktop.router import router_for
from rtdsp.live.devices import DeviceChoice, Program, find_device
from rtdsp.live.events import Events
from rtdsp.live.exclusions import Exclusions
from rtdsp.live.initial_circuit import choose_initial_circuit, compile_ahead
from rtdsp.live.playback import Audition, Edit, PlaybackSettings
from rtdsp.live.protocol.messages import Audible, Offer, Request, Wiring
from rtdsp.live.recorder import Recorder
from rtdsp.live.stats import Stats
from rtdsp.live.supervision import audio_process
from rtdsp.live.supervision.route import Route
from rtdsp.live.supervision.stream import AudioStream, StreamInfo
from rtdsp.live.supervision.supervisor import Supervisor

State: TypeAlias = Literal["running", "reconnecting", "stopped"]


class Session:
    def __init__(self, chain: Chain, request: Request, recorder: Recorder | None = None) -> None:
        upgrade.guard_imports()
        self.events = Events()
        self.notices: tuple[str, ...] = ()
        require_chain(chain)
        self._initial_chain = chain
        self.playback = PlaybackSettings(chain)
        self.fault = ""  # why the chain cannot play, while a fallback plays in its place
        self.request = dataclasses.replace(request, recorded=recorder is not None)
        self.recorder = recorder
        # With --system, this is called for each output before any sound goes there.
        self.on_output: Callable[[Route], None] | None = None
        # This is called when the chain, or the preset behind it, may have changed.
        self.on_change: Callable[[], None] = lambda: None
        # This is called after a fatal error, and must get the session stopped.
        self.on_failure: Callable[[Error], None] = self._stop_after_error
        self._router = router_for(request)
        self._router.on_volume = self._resend
        self._router.prepare_volume(chain)
        self.exclusions = Exclusions(self._router, self.events)
        self._supervisor = Supervisor(
            self._router, self.events, self._open, self._detach, lambda e: self.on_failure(e)
        )
        self._target: AudioStream | None = None  # where changes are sent; None between streams
        self._last_good: PlaybackSettings | None = None
        self._unplayable: Chain | None = None  # a chain that the present stream cannot play
        self._changing, self._switching = threading.RLock(), threading.Lock()

    def start(self) -> None:
        """Returns once sound is flowing."""
        with self._switching:
            if self._supervisor.watching:
                raise UsageError("this stream is running already")
            if self.recorder:
                self.recorder.open(self.events)
            try:
                if self.request.desktop:
                    compile_ahead(self.playback.chain)
                self._supervisor.start(self.request)
            except BaseException:
                self._close()
                raise

    def stop(self) -> None:
        """Fades out and ends the audio process, within two seconds whatever state it is in."""
        self._supervisor.cancel()
        with self._switching:
            self._close()

    def _stop_after_error(self, error: Error) -> None:
        self.events.post("error", str(error))
        threading.Thread(target=self.stop, daemon=True).start()

    def _close(self) -> None:
        """Fades out, gives programs their real output back, and only then removes our device."""
        with contextlib.ExitStack() as cleanup:  # Its callbacks run in reverse order.
            if self.recorder:
                cleanup.callback(self.recorder.close)
            cleanup.callback(self._supervisor.close)
            cleanup.callback(self._router.close)
            self._supervisor.cancel()
            self._supervisor.stop()

    def switch(self, input: DeviceChoice, output: DeviceChoice) -> None:
        """Moves to other devices. If they do not open, this raises and reopens the old ones."""
        with self._switching:
            if not self._supervisor.watching:
                raise UsageError("the stream is not running")
            old = self._supervisor.request
            self._supervisor.stop()
            try:
                with self._router.switching(old, input, output) as new:
                    self._supervisor.start(new)
            except Error:
                self._supervisor.start(old, keep_trying=True)
                raise
            self.request = new

    def choose_input(self, input: DeviceChoice) -> None:
        """Changes only the input. With None, a virtual microphone follows the desktop's default."""
        if self.request.desktop == "system":
            raise UsageError("--system takes what the computer plays, so it has no other input")
        if input is not None:  # Look it up first, so that a misspelt name interrupts nothing.
            input = find_device(audio_process.list_devices(), input, "input")
        self.switch(input, self._supervisor.request.output)

    def change(self, **changes: Any) -> None:
        """Sets fields of `playback` together, without a click. On an error, nothing changes."""
        with self._changing:
            if "chain" in changes:
                changes.setdefault("before_trial", None)
            playback = dataclasses.replace(self.playback, **changes)
            require_chain(playback.chain)
            if playback.solo and playback.solo > len(read_bands(playback.chain)):
                playback = dataclasses.replace(playback, solo=0)
            if target := self._target:
                self._send_changes(target, self.playback, playback)
            self.playback = playback
        self.on_change()

    def edit(self, change: Edit) -> None:
        """Applies `change` to the present chain under the lock, so that no other edit is lost."""
        with self._changing:
            old = self.playback
            result = change(old.chain)
            if isinstance(result, Audition):
                before_trial = old.committed_chain if result.trial else None
                self.change(chain=result.chain, before_trial=before_trial)
            else:
                self.change(chain=result, before_trial=old.before_trial)

    def toggle(self, switch: str) -> None:
        """Inverts `switch`, which is "bypass" or "mute"."""
        with self._changing:
            self.change(**{switch: not getattr(self.playback, switch)})

    def list_programs(self) -> list[Program]:
        return self.exclusions.programs()

    def set_excluded(self, name: str, excluded: bool | None) -> list[str]:
        """Leaves a program out of --system, or takes it back. Returns notices."""
        return self.exclusions.set(name, excluded)

    @property
    def state(self) -> State:
        if not self._supervisor.watching:
            return "stopped"
        return "running" if self._supervisor.running else "reconnecting"

    @property
    def stats(self) -> Stats:
        return self._supervisor.stats

    @property
    def recording(self) -> bool:
        return bool(self.recorder and self.recorder.recording)

    @property
    def has_played(self) -> bool:
        return self._supervisor.stream is not None

    @property
    def info(self) -> StreamInfo:
        return self._stream.info

    @property
    def tap(self) -> Tap:
        """The latest stream's tap. Each restart makes a new one, which counts from frame 0."""
        return self._stream.tap

    @property
    def wiring(self) -> Wiring:
        return self._stream.wiring

    @property
    def _stream(self) -> AudioStream:
        if self._supervisor.stream is None:
            raise UsageError("the stream has not started; use `with Live(...)`, or call start()")
        return self._supervisor.stream

    def _detach(self) -> None:
        """Until the next stream opens, changes are only stored, and need not fit the old one."""
        self._target = None

    def _open(self, stream: AudioStream, route: Route) -> None:
        """Opens a stream with the present settings, and then sends the changes made meanwhile."""
        if route.key and self.on_output:
            self.on_output(route)
        if route.notice and not self._supervisor.stream:
            self.events.post("notice", route.notice)
        wanted = playing = self.playback
        request = stream.request
        self._router.prepare_volume(wanted.chain)

        def design(offer: Offer) -> tuple[Wiring, Circuit]:
            nonlocal playing
            fallbacks = self._fallbacks(wanted)
            initial = choose_initial_circuit(wanted, fallbacks, request, offer, self._router.adapt)
            # At start-up the user is there to read an error, so there is no fallback.
            if initial.error and wanted.chain is self._initial_chain and not self._last_good:
                raise initial.error
            playing, self._unplayable = initial.playback, wanted.chain if initial.error else None
            for notice in channel_mapping.unused_channel_notices(request, offer, initial.wiring):
                self.events.post("notice", notice)
            self._post_notices(offer, initial.circuit)
            self._last_good = playing
            self._record_outcome(playing, initial.error)
            return initial.wiring, initial.circuit

        stream.open(design, audible=not wanted.mute)
        with self._changing:
            self._target, playback = stream, self.playback
            try:
                if self._unplayable is None and playing is not wanted:
                    notice = f"{self._fallback_text()} until the chain is compiled"
                    self.events.post("notice", notice)
                    self._play(stream, playback)
                else:
                    opened_with = dataclasses.replace(wanted, mute=playback.mute)
                    self._send_changes(stream, opened_with, playback)
            except Error as error:
                self._record_outcome(playback, error)
            if playback.mute != wanted.mute:
                stream.process.send(Audible(not playback.mute))
        if self.recorder:
            self.recorder.set_tap(stream.tap)

    def _fallbacks(self, wanted: PlaybackSettings) -> list[PlaybackSettings]:
        """Lists what may play if `wanted` cannot: the last good settings, then a flat chain."""
        good = self._last_good
        fallbacks = [good] if good and good.output_key == wanted.output_key else []
        if self.request.desktop:  # A microphone on speakers could howl if it went flat.
            fallbacks.append(PlaybackSettings(Chain(), output_key=wanted.output_key))
        return fallbacks

    def _fallback_text(self) -> str:
        good = self._last_good
        return "the last good chain plays" if good and len(good.chain) else "the sound is flat"

    def _record_outcome(self, playback: PlaybackSettings, error: Error | None) -> None:
        """Records that `playback` has reached the audio process, or reports why it could not."""
        if error is None:
            self._last_good, self.fault = playback, ""
            return
        fault = f"{self._fallback_text()}, since this chain cannot play: {error}"
        if fault != self.fault:
            self.fault = fault
            self.events.post("error", fault)

    def _resend(self) -> None:
        with self._changing, contextlib.suppress(Error):
            if target := self._target:
                self._play(target, self.playback)

    def _send_changes(
        self, stream: AudioStream, old: PlaybackSettings, new: PlaybackSettings
    ) -> None:
        # Compare by identity, since an equal chain may name a response file that has changed.
        switched = (new.bypass, new.solo) != (old.bypass, old.solo)
        adjusted = switched or new.trim is not old.trim
        if new.chain is not old.chain or (adjusted and new.chain is not self._unplayable):
            self._play(stream, new)
        if new.mute != old.mute:
            stream.process.send(Audible(not new.mute))

    def _play(self, stream: AudioStream, playback: PlaybackSettings) -> None:
        circuit = playback.circuit(stream.offer, stream.wiring, self._router.adapt)
        self._router.prepare_volume(playback.chain)
        self._post_notices(stream.offer, circuit)
        stream.compiler.send_circuit(circuit, functools.partial(self._record_outcome, playback))

    def _post_notices(self, offer: Offer, circuit: Circuit) -> None:
        notices = (*offer.notices, *circuit.notices)
        for notice in notices:
            if notice not in self.notices:
                self.events.post("notice", notice)
        self.notices = notices
