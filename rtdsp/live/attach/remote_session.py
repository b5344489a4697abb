"""Proxies for the session, reloader and anti-feedback of an rtdsp in another process.

Reading them never waits, since a thread keeps a copy of their state up to date. The stream's state
has a connection of its own, so that the meters move while a slow edit is being designed.
"""

import dataclasses
import math
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rtdsp.chain.chain import Chain
from rtdsp.errors import Error
from rtdsp.live.attach import codec
from rtdsp.live.control.client import ControlClient
from rtdsp.live.devices import DeviceChoice, Program
from rtdsp.live.events import Events
from rtdsp.live.metering.auto_trim import AutoTrim, TrimPolicy
from rtdsp.live.playback import Audition, Edit, PlaybackSettings
from rtdsp.live.protocol.messages import Request, Wiring
from rtdsp.live.session import State
from rtdsp.live.stats import Stats
from rtdsp.live.supervision.stream import StreamInfo

_POLL_SECONDS = 0.025  # two copies for each frame of the UI
_EDIT_RETRY_SECONDS = 5.0
_ON_TRIAL = Chain()  # This is a placeholder for `before_trial`, whose value is not sent.


class RemoteSession:
    """A `SessionLike` proxy. Its `ended` is set once a connection is lost or closed."""

    state: State
    tap: codec.TapCopy

    def __init__(self, control: ControlClient, stream: ControlClient) -> None:
        self._control, self._stream, self._control_lock = control, stream, threading.RLock()
        self.events, self._trim = Events(), AutoTrim(self)
        self.playback = PlaybackSettings(Chain(), trim=self._trim)
        self.reloader, self.anti_feedback = _RemoteReloader(self), _RemoteAntiFeedback(self)
        self.ended = threading.Event()
        self._copy_stream()
        self._copy_playback()
        control.timeout = None  # A design or a device may take long, and the UI does not block.
        threading.Thread(target=self._poll, daemon=True).start()

    def send(self, request: str, **arguments: object) -> Any:
        """Sends a request and updates the local copy, so that the effect shows on return."""
        with self._control_lock:
            result = self._control.ask(request, **arguments)
            self._copy_playback()
            return result

    def load(self, path: Path) -> Chain:
        """Loads a preset remotely. An edit may call this, so it must not update the local copy."""
        with self._control_lock:
            return codec.unpack_chain(self._control.ask("load", path=path), Chain())

    def change(self, **changes: Any) -> None:
        if (chain := changes.pop("chain", None)) is not None:
            self.edit(lambda _: chain)
        if "solo" in changes:
            self.send("solo", band=changes.pop("solo"))
        for switch, position in changes.items():
            self.send("run", command=switch, values=[position])

    def toggle(self, switch: str) -> None:
        self.send("run", command=switch, values=["toggle"])

    def switch(self, input: DeviceChoice, output: DeviceChoice) -> None:
        self.send("switch", input=codec.pack_record(input), output=codec.pack_record(output))

    def list_programs(self) -> list[Program]:
        return [codec.unpack_record(Program, each) for each in self.send("programs")]

    def set_excluded(self, name: str, excluded: bool) -> None:
        self.send("exclude", program=name, position=excluded)

    def edit(self, change: Edit) -> None:
        with self._control_lock:
            deadline = time.monotonic() + _EDIT_RETRY_SECONDS
            while time.monotonic() < deadline:
                self._copy_playback()
                chain, trial = change(self.playback.chain), self.playback.before_trial is not None
                if isinstance(chain, Audition):
                    chain, trial = chain
                if self._control.ask("edit", **self._pack_edit(chain), trial=trial):
                    self.playback = dataclasses.replace(
                        self.playback, chain=chain, before_trial=_ON_TRIAL if trial else None
                    )
                    return
        raise Error("another program keeps changing the chain, so that edit was not made")

    def _pack_edit(self, chain: Chain) -> dict[str, object]:
        known, policy = self.playback.chain, self._trim.policy
        other = policy.other_chain if policy.match else None
        spectrum = self._trim.spectrum if policy.match else None
        return {
            "chain": codec.pack_chain(chain, known),
            "most_boost": policy.max_boost_db if math.isfinite(policy.max_boost_db) else None,
            "match": policy.match,
            "rival": None if other is None else codec.pack_chain(other, known),
            "heard": spectrum and codec.pack_array(spectrum.average),
        }

    def _poll(self) -> None:
        self._stream.timeout = None
        try:
            while True:
                time.sleep(_POLL_SECONDS)
                self._copy_stream()
                if self._control_lock.acquire(blocking=False):
                    try:
                        self._copy_playback()
                    finally:
                        self._control_lock.release()
        except Error:
            pass  # The connection is lost, which `ended` reports.
        finally:
            self.state = "stopped"
            self.ended.set()

    def _copy_stream(self) -> None:
        update = self._stream.ask("stream")
        if update.get("version") != codec.VERSION:
            raise Error("the running rtdsp is of another version; stop it, and start it again")
        tap = codec.TapCopy(*update["tap"]["shape"]) if "shape" in update["tap"] else self.tap
        tap.extend(update["tap"])
        self.tap, self.state = tap, update["state"]
        self.info = codec.unpack_record(StreamInfo, update["info"])
        self.wiring = codec.unpack_record(Wiring, update["wiring"])
        self.stats = codec.unpack_record(Stats, update["stats"])
        play = update["play"] and Path(update["play"])
        self.request = Request(play=play, desktop=update["desktop"])
        self.recording: bool = update["recording"]
        for event in update["events"]:
            self.events.post(event["kind"], event["message"])

    def _copy_playback(self) -> None:
        update, chain = self._control.ask("sound"), self.playback.chain
        if "chain" in update:
            chain = codec.unpack_chain(update["chain"], chain)
        max_boost_db = math.inf if update["most_boost"] is None else update["most_boost"]
        self._trim.policy = TrimPolicy(self.tap.inputs, max_boost_db, update["match"])
        self._trim.db = update["trim_db"]
        switches = update["bypass"], update["mute"], self._trim, update["solo"]
        before_trial = _ON_TRIAL if update["trial"] else None
        self.playback = PlaybackSettings(chain, *switches, update["output"], before_trial)
        self.anti_feedback.is_on = update["anti_feedback"]
        self.reloader.path = path = update["preset"] and Path(update["preset"])
        self.reloader.load = _RemoteLoad(self, path) if path else Chain


@dataclasses.dataclass(frozen=True)
class _RemoteLoad:
    """A preset loader that runs in the other process, with the options of its command line."""

    session: RemoteSession
    path: Path

    def __call__(self) -> Chain:
        return self.session.load(self.path)


class _RemoteReloader:
    def __init__(self, session: RemoteSession) -> None:
        self.session = session
        self.path: Path | None = None
        self.load: Callable[[], Chain] = Chain

    def watch(self, path: Path | None, load: Callable[[], Chain]) -> None:
        as_before = isinstance(load, _RemoteLoad)
        self.session.send("follow", path=path and path.absolute(), as_before=as_before)


@dataclasses.dataclass
class _RemoteAntiFeedback:
    session: RemoteSession
    is_on: bool = False

    @property
    def enabled(self) -> bool:
        return self.is_on

    @enabled.setter
    def enabled(self, enabled: bool) -> None:
        self.session.send("anti_feedback", enabled=enabled)
