"""Applies the user's edits to the live session, and follows the changes that others make.

A step is a function from one `State` to the next. One worker thread plays them, so a slow design
never freezes the screen. Steps that pile up are played as one, so a held key stops on release.
"""

import contextlib
import copy
import dataclasses
import functools
import math
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from rtdsp.chain.chain import Chain
from rtdsp.engine.plan import FADE_SECONDS
from rtdsp.errors import Error, UnsupportedError, UsageError
from rtdsp.formats import library, opened
from rtdsp.live.control.commands import RemoteControl, keep_opened
from rtdsp.live.interfaces import ReloaderLike, SessionLike
from rtdsp.live.metering.auto_trim import AutoTrim, TrimPolicy
from rtdsp.live.metering.spectrum import Spectrum
from rtdsp.live.playback import TRIAL_BOOST_DB, Audition, PlaybackSettings
from rtdsp.tui.model.drafts import Drafts
from rtdsp.tui.model.origin import Origin
from rtdsp.tui.model.state import History, Setting, State, UserStep
from rtdsp.tui.model.worker import Worker

# Called on the worker's thread, with the reason if the step was refused.
Done: TypeAlias = Callable[[Error | None], object]

_MOST_GLIDING_STEPS = 50


class Desk:
    def __init__(
        self, session: SessionLike, reloader: ReloaderLike, crashed: Callable[[Exception], object]
    ) -> None:
        self.session, self._reloader, self._trim = session, reloader, AutoTrim.of(session)
        self._heard = session.playback.chain
        self.state = self._with_switches(self._first_state(self._heard))
        self._followed = self.state.setting.origin
        # With --system each output has its own history and its own A and B.
        self._output = session.playback.output_key
        self._other_outputs: dict[str, State] = {}
        self._unsupported: Path | None = None  # the last file refused as partly unsupported
        self.spectrum: Spectrum | None = None  # Loudness is matched on this spectrum.
        self.crashed = crashed
        self._solo = Solo(RemoteControl(session, reloader))
        self.drafts = Drafts(session.events, self.new_worker())
        self._worker = self.new_worker()
        self._waiting: list[tuple[UserStep, Done | None]] | None = None
        self._queueing = threading.RLock()

    @property
    def trim_db(self) -> float:
        return self._trim.db

    def take(self, step: UserStep, done: Done | None = None) -> None:
        """Queues `step`. Without `done`, an error that refuses it is posted as an event."""
        with self._queueing:
            if self._waiting is None:
                batch = self._waiting = []
                self._worker.submit(lambda: self._play_batch(batch))
            self._waiting.append((step, done))

    def edit(
        self, change: Callable[[Chain], Chain], gesture: object = None, done: Done | None = None
    ) -> None:
        self.take(lambda state: state.edited(change, gesture), done)

    def glide(self, step: UserStep) -> None:
        """Takes `step` again after each of the engine's fades, until it changes nothing."""

        def play() -> None:
            output = self._output
            for _ in range(_MOST_GLIDING_STEPS):
                moved = self.session.playback.output_key != output
                if moved or step(self.state).setting == self.state.setting:
                    break
                self._play([step])
                time.sleep(FADE_SECONDS)

        self.after(play)

    def toggle(self, switch: str) -> None:
        """Toggles `switch`, which is "bypass" or "mute"."""
        self.after(lambda: RemoteControl(self.session, self._reloader).run(switch, ["toggle"]))

    def choose_band(self, which: Callable[[int], int]) -> None:
        """Chooses a band. `which` maps the number of the chosen band to that of the new one."""

        def choose() -> None:
            self._catch_up()
            wanted = dataclasses.replace(self.state, band=max(which(self.state.chosen_band), 0))
            self.state = dataclasses.replace(wanted, band=wanted.chosen_band)
            self._solo.follow(self.state.chosen_band)

        self.after(choose)

    def toggle_solo(self) -> None:
        self.after(lambda: self._solo.toggle(self.state.chosen_band))

    def end_solo(self) -> None:
        self.after(lambda: self._solo.follow(0))

    def choose(self, path: Path, done: Done) -> None:
        """Loads a preset. If it was just refused as partly unsupported, the rest is loaded."""

        def load() -> None:
            again, self._unsupported = self._unsupported == path, None
            playable, skipped = opened.import_supported(path) if again else (path, ())
            origin = self.read(playable)
            self._play([lambda state: state.trying(origin).kept()])
            for notice in (*skipped, *origin.chain.notices):
                self.session.events.post("notice", notice)
            keep_opened(self.session, origin.path or path, origin.chain)

        self.after(load, done)

    def read(self, path: Path) -> Origin:
        try:
            return Origin.read(path)
        except UnsupportedError as error:
            self._unsupported = path
            raise error.advising("press Enter to open the rest without it") from None

    def save(self, path: Path, name: str, description: str, done: Done | None = None) -> None:
        self.after(lambda: self._save(path, name, description), done)

    def new_worker(self) -> Worker:
        """Returns a worker for slow jobs that must not delay the steps. Errors become events."""
        return Worker(self._report)

    def spawn(self, job: Callable[[], object]) -> None:
        self.new_worker().submit(job)

    def keep_up(self) -> None:
        """Follows changes from ctl, OSC, other UIs, reloads and notching. Call it often."""
        is_behind = self._chain_has_changed() or self._with_switches(self.state) is not self.state
        if is_behind and self.wait(0):
            self.after(self._catch_up)

    def wait(self, seconds: float) -> bool:
        """Waits up to `seconds`, and returns whether every queued step was played or refused."""
        return self._worker.wait(seconds)

    def close(self) -> None:
        """Writes out what is unsaved, within a second."""
        self.end_solo()
        self.after(self._leave, lambda refusal: None)
        self.wait(0.3)
        self.drafts.close(0.7)
        for path in self.drafts.paths:
            self.session.events.post("notice", f"unsaved edits are kept as the preset {path.stem}")

    def after(self, job: Callable[[], object], done: Done | None = None) -> None:
        """Runs `job` once the steps so far have been played."""
        with self._queueing:
            self._waiting = None
            self._worker.submit(lambda: self.attempt(job, done))

    def attempt(self, job: Callable[[], object], done: Done | None) -> None:
        """Runs `job` on this thread. Its error goes to `done`, or else is posted as an event."""
        refusal = None
        try:
            job()
        except Error as error:
            refusal = error
        if done:
            done(refusal)
        elif refusal:
            self._report(refusal)

    def _report(self, error: Exception) -> None:
        if isinstance(error, Error | OSError):
            self.session.events.post("error", str(error))
        else:
            self.crashed(error)

    def _play_batch(self, batch: list[tuple[UserStep, Done | None]]) -> None:
        with self._queueing:
            if self._waiting is batch:
                self._waiting = None
        if len(batch) > 1:
            with contextlib.suppress(Error):
                self._play([step for step, _ in batch])
                for _, done in batch:
                    if done:
                        done(None)
                return
        # The steps are played one at a time, so that only the step at fault is refused.
        for step, done in batch:
            self.attempt(functools.partial(self._play, [step]), done)

    def _play(self, steps: list[UserStep]) -> None:
        """Applies `steps` to the chain that is playing now, so that no one else's edit is lost."""
        state, sent = self.state, self._heard

        def change(heard: Chain) -> tuple[Audition, TrimPolicy]:
            nonlocal state, sent
            self._adopt(dataclasses.replace(self.session.playback, chain=heard))
            state = functools.reduce(lambda state, step: step(state), steps, self.state)
            # Only a new chain object is sent and has its trim worked out again, so it is copied.
            sent = copy.copy(state.setting.chain)
            return Audition(sent, state.trial is not None), self._trim_policy_for(state)

        self._trim.edit(change, self.spectrum)
        self.state, self._heard = state, sent
        self.drafts.note(state)
        self._follow(state.history.now.origin)
        self._solo.follow(self.state.chosen_band)

    def _chain_has_changed(self) -> bool:
        chain, path = self.session.playback.chain, self._reloader.path
        moved = self.session.playback.output_key != self._output
        return moved or chain is not self._heard or path != self._followed.path

    def _with_switches(self, state: State) -> State:
        """Updates loudness matching and headroom from the session: another UI may have set them."""
        gain = self._trim.policy
        match, headroom = gain.match, gain.max_boost_db == 0
        if (match, headroom) == (state.match, state.headroom):
            return state
        return dataclasses.replace(state, match=match, headroom=headroom)

    def _catch_up(self) -> None:
        self._adopt(self.session.playback)

    def _leave(self) -> None:
        """Ends any trial of a preset, since the sound may go on after the UI has closed."""
        self._catch_up()
        if self.state.trial:
            self._play([State.dropped])

    def _adopt(self, playback: PlaybackSettings) -> None:
        """Records a change that was made elsewhere as a step that can be undone."""
        self.state = self._with_switches(self.state)
        if not self._chain_has_changed():
            return
        heard, state = playback.chain, self.state
        if playback.before_trial is None:
            state = state.dropped()  # A preset was chosen elsewhere, which ends our trial.
        if playback.output_key != self._output:
            self._other_outputs[self._output], self._output = state.dropped(), playback.output_key
            state = self._other_outputs.get(playback.output_key) or self._first_state(heard)
            self._followed = state.history.now.origin
        if (path := self._reloader.path) != self._followed.path:
            self._followed = Origin.playing(heard, path, self._reloader.load)
        self._followed.catch_up()
        origin = state.trial.origin if state.trial else self._followed
        self.state = self._with_switches(state.changed_by_another(Setting(heard, origin)))
        self._heard = heard
        self.drafts.note(self.state)

    def _first_state(self, heard: Chain) -> State:
        origin = Origin.playing(heard, self._reloader.path, self._reloader.load)
        return State(History(Setting(heard, origin)))

    def _follow(self, origin: Origin) -> None:
        if origin is not self._followed:
            origin.catch_up()
            self._followed = origin
            self._reloader.watch(origin.path, origin.load)

    def _save(self, path: Path, name: str, description: str) -> None:
        self._play([State.kept])
        origin, draft = self._followed, self._followed.path
        chain = Chain(self.state.setting.chain, name=name, description=description)
        # Our own save must not come back as a reload, over an edit that follows it.
        self._reloader.watch(None, Chain)
        try:
            library.save(chain, path)
            origin.become(chain, path)
        finally:
            self._reloader.watch(origin.path, origin.load)
        self.drafts.note(self.state)
        self.session.events.post("notice", f"saved {path}")
        if draft and draft != path and library.is_draft(draft):
            with contextlib.suppress(OSError):
                draft.unlink()

    def _trim_policy_for(self, state: State) -> TrimPolicy:
        max_boost_db = 0.0 if state.headroom else TRIAL_BOOST_DB if state.trial else math.inf
        other_chain = state.other.now.chain if state.other else None
        return TrimPolicy(self.session.tap.inputs, max_boost_db, state.match, other_chain)


class Solo:
    """Solos one band for as long as this UI is there to show it.

    A solo that `ctl`, OSC or another UI has begun is left to them, unless it is toggled here.
    """

    def __init__(self, controls: RemoteControl) -> None:
        self._controls, self._ours = controls, False

    def toggle(self, band: int) -> None:
        if not (self._band or band):
            raise UsageError("choose a band to listen to")
        self._set(0 if self._band else band)

    def follow(self, band: int) -> None:
        """Moves our own solo to `band`, or ends it if that is 0."""
        self._ours &= bool(self._band)
        if self._ours and band != self._band:
            self._set(band)

    @property
    def _band(self) -> int:
        return self._controls.session.playback.solo

    def _set(self, band: int) -> None:
        self._controls.run("solo", [band])
        self._ours = bool(band)
