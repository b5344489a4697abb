"""Stand-ins for the session, reloader and feedback suppressor of an rtdsp in another process.

Reading them never waits, since a thread keeps a copy of everything up to date. The stream has a
connection of its own, so that the meters move while a slow edit is being designed.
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
from rtdsp.live.attach.tap_copy import TapCopy
from rtdsp.live.control.client import ControlClient
from rtdsp.live.devices import DeviceChoice, Program
from rtdsp.live.events import Events
from rtdsp.live.metering.auto_trim import AutoTrim, TrimPolicy
from rtdsp.live.playback import Audition, Edit, PlaybackSettings
from rtdsp.live.protocol.messages import Request, Wiring
from rtdsp.live.session import State
from rtdsp.live.stats import Stats
from rtdsp.live.supervision.stream import StreamInfo

_COPY_SECONDS = 0.025  # two copies for each frame of the UI
_EDIT_SECONDS = 5.0
_ON_TRIAL = Chain()  # It stands for the chain that is kept, which only the other process needs.


class RemoteSession:
    """`ended` is set once a connection is lost or closed."""

    state: State
    tap: TapCopy

    def __init__(self, orders: ControlClient, stream: ControlClient) -> None:
        self._orders, self._stream, self._ordering = orders, stream, threading.RLock()
        self.events, self._trim = Events(), AutoTrim(self)
        self.playback = PlaybackSettings(Chain(), trim=self._trim)
        self.reloader, self.anti_feedback = _RemoteReloader(self), _RemoteAntiFeedback(self)
        self.ended = threading.Event()
        self._copy_stream()
        self._copy_sound()
        orders.seconds = None  # a design or a device may take long, and the UI does not wait
        threading.Thread(target=self._keep_up, daemon=True).start()

    def order(self, request: str, **arguments: object) -> Any:
        """On return, what it has changed can be read here."""
        with self._ordering:
            result = self._orders.ask(request, **arguments)
            self._copy_sound()
            return result

    def load(self, path: Path) -> Chain:
        """It copies nothing else: an edit may call it, and must stay on the chain that it saw."""
        with self._ordering:
            return codec.unpack_chain(self._orders.ask("load", path=path), Chain())

    def change(self, **changes: Any) -> None:
        if (chain := changes.pop("chain", None)) is not None:
            self.edit(lambda _: chain)
        if "solo" in changes:
            self.order("solo", band=changes.pop("solo"))
        for switch, position in changes.items():
            self.order("run", command=switch, values=[position])

    def toggle(self, switch: str) -> None:
        self.order("run", command=switch, values=["toggle"])

    def switch(self, input: DeviceChoice, output: DeviceChoice) -> None:
        self.order("switch", input=codec.pack_record(input), output=codec.pack_record(output))

    def list_programs(self) -> list[Program]:
        return [codec.unpack_record(Program, each) for each in self.order("programs")]

    def set_excluded(self, name: str, excluded: bool) -> None:
        self.order("exclude", program=name, position=excluded)

    def edit(self, change: Edit) -> None:
        with self._ordering:
            deadline = time.monotonic() + _EDIT_SECONDS
            while time.monotonic() < deadline:
                self._copy_sound()
                result, before_trial = change(self.playback.chain), self.playback.before_trial
                chain, trial = (
                    result if isinstance(result, Audition) else (result, before_trial is not None)
                )
                if self._orders.ask("edit", **self._packed(chain), trial=trial):
                    self.playback = dataclasses.replace(
                        self.playback, chain=chain, before_trial=_ON_TRIAL if trial else None
                    )
                    return
        raise Error("another program keeps changing the chain, so that edit was not made")

    def _packed(self, chain: Chain) -> dict[str, object]:
        known, gain = self.playback.chain, self._trim.policy
        other_chain, heard = (gain.other_chain, self._trim.heard) if gain.match else (None, None)
        return {
            "chain": codec.pack_chain(chain, known),
            "most_boost": gain.max_boost_db if math.isfinite(gain.max_boost_db) else None,
            "match": gain.match,
            "rival": None if other_chain is None else codec.pack_chain(other_chain, known),
            "heard": heard and codec.pack_array(heard.average),
        }

    def _keep_up(self) -> None:
        self._stream.seconds = None
        try:
            while True:
                time.sleep(_COPY_SECONDS)
                self._copy_stream()
                if self._ordering.acquire(blocking=False):
                    try:
                        self._copy_sound()
                    finally:
                        self._ordering.release()
        except Error:
            pass  # The connection is lost, as `ended` is about to say.
        finally:
            self.state = "stopped"
            self.ended.set()

    def _copy_stream(self) -> None:
        news = self._stream.ask("stream")
        if news.get("version") != codec.VERSION:
            raise Error("the running rtdsp is of another version; stop it, and start it again")
        tap = TapCopy(*news["tap"]["shape"]) if "shape" in news["tap"] else self.tap
        tap.extend(news["tap"])
        self.tap, self.state = tap, news["state"]
        self.info = codec.unpack_record(StreamInfo, news["info"])
        self.wiring = codec.unpack_record(Wiring, news["wiring"])
        self.stats = codec.unpack_record(Stats, news["stats"])
        self.request = Request(play=news["play"] and Path(news["play"]), desktop=news["desktop"])
        self.recording: bool = news["recording"]
        for event in news["events"]:
            self.events.post(event["kind"], event["message"])

    def _copy_sound(self) -> None:
        news, chain = self._orders.ask("sound"), self.playback.chain
        if "chain" in news:
            chain = codec.unpack_chain(news["chain"], chain)
        max_boost_db = math.inf if news["most_boost"] is None else news["most_boost"]
        self._trim.policy = TrimPolicy(self.tap.inputs, max_boost_db, news["match"])
        self._trim.db = news["trim_db"]
        switches = news["bypass"], news["mute"], self._trim, news["solo"]
        self.playback = PlaybackSettings(
            chain, *switches, news["output"], _ON_TRIAL if news["trial"] else None
        )
        self.anti_feedback.is_on = news["anti_feedback"]
        self.reloader.path = path = news["preset"] and Path(news["preset"])
        self.reloader.load = _RemoteLoad(self, path) if path else Chain


@dataclasses.dataclass(frozen=True)
class _RemoteLoad:
    """Reads a preset as the other process does, with the options of its command."""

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
        self.session.order("follow", path=path and path.absolute(), as_before=as_before)


@dataclasses.dataclass
class _RemoteAntiFeedback:
    session: RemoteSession
    is_on: bool = False

    @property
    def enabled(self) -> bool:
        return self.is_on

    @enabled.setter
    def enabled(self, enabled: bool) -> None:
        self.session.order("anti_feedback", enabled=enabled)
