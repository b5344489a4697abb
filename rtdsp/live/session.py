"""A live session: the one place that knows what is being heard.

The UI, OSC, preset reloading and the microphone helpers all change the sound through it, from any
thread, and read back from it what the others did.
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
        self._given = chain
        self.playback = PlaybackSettings(chain)
        self.fault = ""  # why the chain of `playback` is not what is heard, if it is not
        self.request = dataclasses.replace(request, recorded=recorder is not None)
        self.recorder = recorder
        # With --system, it is told of each output before any sound goes there.
        self.on_output: Callable[[Route], None] | None = None
        # It is called when the chain, or the preset behind it, may have changed.
        self.on_change: Callable[[], None] = lambda: None
        # It is told why the session cannot go on, and must see that it is stopped.
        self.on_failure: Callable[[Error], None] = self._stop_for
        self._router = router_for(request)
        self._router.on_volume = self._play_again
        self._router.prepare_volume(chain)
        self.exclusions = Exclusions(self._router, self.events)
        self._supervisor = Supervisor(
            self._router, self.events, self._prepare, self._detach, lambda e: self.on_failure(e)
        )
        self._target: AudioStream | None = None
        self._last_good: PlaybackSettings | None = None
        self._misfit: Chain | None = None  # a chain that the present stream cannot take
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

    def _stop_for(self, error: Error) -> None:
        self.events.post("error", str(error))
        threading.Thread(target=self.stop, daemon=True).start()

    def _close(self) -> None:
        """The programs get their real output back after our fade, and before our device goes."""
        with contextlib.ExitStack() as last_first:
            if self.recorder:
                last_first.callback(self.recorder.close)
            last_first.callback(self._supervisor.close)
            last_first.callback(self._router.close)
            self._supervisor.cancel()
            self._supervisor.stop()

    def switch(self, input: DeviceChoice, output: DeviceChoice) -> None:
        """Moves to other devices. If they do not open, raises, and the old ones come back."""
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
        """Keeps the output. With None, a virtual microphone follows the desktop's choice again."""
        if self.request.desktop == "system":
            raise UsageError("--system takes what the computer plays, so it has no other input")
        if input is not None:  # Looked up first, so that a misspelt name interrupts nothing.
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
                self._send(target, self.playback, playback)
            self.playback = playback
        self.on_change()

    def edit(self, change: Edit) -> None:
        """Changes the chain from what it is at this moment, so that no other's edit is lost."""
        with self._changing:
            before, before_trial = self.playback.chain, self.playback.before_trial
            chain = change(before)
            if isinstance(chain, Audition):
                before_trial = (
                    (before if before_trial is None else before_trial) if chain.trial else None
                )
                chain = chain.chain
            self.change(chain=chain, before_trial=before_trial)

    def toggle(self, switch: str) -> None:
        """`switch` is bypass or mute."""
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
        return self._connection.info

    @property
    def tap(self) -> Tap:
        """A new one after each restart, and its positions start again from 0."""
        return self._connection.tap

    @property
    def wiring(self) -> Wiring:
        return self._connection.wiring

    @property
    def _connection(self) -> AudioStream:
        if self._supervisor.stream is None:
            raise UsageError("the stream has not started; use `with Live(...)`, or call start()")
        return self._supervisor.stream

    def _detach(self) -> None:
        """Until the next stream opens, changes are only noted. They need not fit the last one."""
        self._target = None

    def _prepare(self, connection: AudioStream, route: Route) -> None:
        """Opens with the sound as it is, and then catches up with changes made meanwhile."""
        if route.key and self.on_output:
            self.on_output(route)
        if route.notice and not self._supervisor.stream:
            self.events.post("notice", route.notice)
        wanted = heard = self.playback
        request = connection.request
        self._router.prepare_volume(wanted.chain)

        def design(offer: Offer) -> tuple[Wiring, Circuit]:
            nonlocal heard
            stand_ins = self._stand_ins(wanted)
            opening = choose_initial_circuit(wanted, stand_ins, request, offer, self._router.adapt)
            # Whoever starts rtdsp with a chain that does not fit is there to be told.
            if opening.misfit and wanted.chain is self._given and not self._last_good:
                raise opening.misfit
            heard, self._misfit = opening.playback, wanted.chain if opening.misfit else None
            for notice in channel_mapping.left_out(request, offer, opening.wiring):
                self.events.post("notice", notice)
            self._post_notices(offer, opening.circuit)
            self._last_good = heard
            self._note_outcome(heard, opening.misfit)
            return opening.wiring, opening.circuit

        connection.open(design, audible=not wanted.mute)
        with self._changing:
            self._target, playback = connection, self.playback
            try:
                if self._misfit is None and heard is not wanted:
                    self.events.post(
                        "notice", f"{self._stand_in_name()} until the chain is compiled"
                    )
                    self._play(connection, playback)
                else:
                    self._send(
                        connection, dataclasses.replace(wanted, mute=playback.mute), playback
                    )
            except Error as error:
                self._note_outcome(playback, error)
            if playback.mute != wanted.mute:
                connection.process.send(Audible(not playback.mute))
        if self.recorder:
            self.recorder.follow(connection.tap)

    def _stand_ins(self, wanted: PlaybackSettings) -> list[PlaybackSettings]:
        """What may play if `wanted` cannot. A microphone on speakers could howl if it went flat."""
        good = self._last_good
        stand_ins = [good] if good and good.output_key == wanted.output_key else []
        if self.request.desktop:
            stand_ins.append(PlaybackSettings(Chain(), output_key=wanted.output_key))
        return stand_ins

    def _stand_in_name(self) -> str:
        good = self._last_good
        return "the last good chain plays" if good and len(good.chain) else "the sound is flat"

    def _note_outcome(self, playback: PlaybackSettings, error: Error | None) -> None:
        """Notes that `playback` has gone to the audio process, or why it could not."""
        if error is None:
            self._last_good, self.fault = playback, ""
            return
        fault = f"{self._stand_in_name()}, since this chain cannot play: {error}"
        if fault != self.fault:
            self.fault = fault
            self.events.post("error", fault)

    def _play_again(self) -> None:
        with self._changing, contextlib.suppress(Error):
            if target := self._target:
                self._play(target, self.playback)

    def _send(self, connection: AudioStream, old: PlaybackSettings, new: PlaybackSettings) -> None:
        # An equal chain is sent too, since a response file of its may have changed.
        switched = (new.bypass, new.solo) != (old.bypass, old.solo)
        adjusted = switched or new.trim is not old.trim
        if new.chain is not old.chain or (adjusted and new.chain is not self._misfit):
            self._play(connection, new)
        if new.mute != old.mute:
            connection.process.send(Audible(not new.mute))

    def _play(self, connection: AudioStream, playback: PlaybackSettings) -> None:
        circuit = playback.circuit(connection.offer, connection.wiring, self._router.adapt)
        self._router.prepare_volume(playback.chain)
        self._post_notices(connection.offer, circuit)
        connection.compiler.send_circuit(circuit, functools.partial(self._note_outcome, playback))

    def _post_notices(self, offer: Offer, circuit: Circuit) -> None:
        notices = (*offer.notices, *circuit.notices)
        for notice in notices:
            if notice not in self.notices:
                self.events.post("notice", notice)
        self.notices = notices
