"""What a running rtdsp answers to an attached UI.

An edit comes as a whole chain, and is taken only if the chain that plays is still the one that
this client last saw. Otherwise the client makes its edit again, so none is lost, and no client
ever holds a lock.
"""

import contextlib
import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from rtdsp.chain.chain import Chain
from rtdsp.errors import Error
from rtdsp.formats import library
from rtdsp.live.attach import codec
from rtdsp.live.attach.tap_copy import TapSender
from rtdsp.live.control.commands import RemoteControl
from rtdsp.live.control.server import Handlers
from rtdsp.live.devices import Device
from rtdsp.live.interfaces import AntiFeedbackLike, ReloaderLike, SessionLike
from rtdsp.live.metering.auto_trim import AutoTrim, TrimPolicy
from rtdsp.live.metering.spectrum import Spectrum
from rtdsp.live.playback import Audition


class _Overtaken(Error):
    pass


class UiService:
    """One for each connection."""

    def __init__(
        self, session: SessionLike, reloader: ReloaderLike, anti_feedback: AntiFeedbackLike
    ) -> None:
        self._session, self._reloader, self._anti_feedback = session, reloader, anti_feedback
        self._chain = Chain()  # as the client knows it
        self._tap, self._events_sent = TapSender(), session.events.since(0)[1]
        # The client cannot be handed a way of loading, so it names one by its path.
        self._loads: dict[str, Callable[[], Chain]] = {}
        self._soloing = self._trying = False

    def handlers(self) -> Handlers:
        offered = self.stream, self.sound, self.edit, self.switch, self.follow, self.load
        switches = self.anti_feedback, self.solo, self.leave
        return {answer.__name__: answer for answer in (*offered, *switches)}

    def stream(self) -> dict[str, object]:
        session, play = self._session, self._session.request.play
        events, self._events_sent = session.events.since(self._events_sent)
        return {
            "version": codec.VERSION,
            "state": session.state,
            "info": codec.pack_record(session.info),
            "wiring": codec.pack_record(session.wiring),
            "stats": codec.pack_record(session.stats),
            "events": list(map(codec.pack_record, events)),
            "play": play if isinstance(play, Path) else None,
            "desktop": session.request.desktop,
            "recording": session.recording,
            "tap": self._tap.news(session.tap),
        }

    def sound(self) -> dict[str, object]:
        """`chain` is there only if it has changed."""
        trim = AutoTrim.of(self._session)
        playback, path, policy = self._session.playback, self._reloader.path, trim.policy
        if path:
            self._loads[str(path.absolute())] = self._reloader.load
        news: dict[str, object] = {
            "bypass": playback.bypass,
            "mute": playback.mute,
            "solo": playback.solo,
            "output": playback.output_key,
            "trial": playback.before_trial is not None,
            "preset": path and path.absolute(),
            "anti_feedback": self._anti_feedback.enabled,
            "trim_db": trim.db,
            "match": policy.match,
            "most_boost": policy.max_boost_db if math.isfinite(policy.max_boost_db) else None,
        }
        if playback.chain is not self._chain:
            news["chain"], self._chain = (
                codec.pack_chain(playback.chain, self._chain),
                playback.chain,
            )
        return news

    def edit(
        self,
        chain: Any,
        most_boost: Any,
        match: Any,
        rival: Any,
        heard: Any,
        trial: Any = False,
    ) -> bool:
        """Whether it was in time."""
        new = codec.unpack_chain(chain, self._chain)
        policy = TrimPolicy(
            self._session.tap.inputs,
            math.inf if most_boost is None else max(0.0, float(most_boost)),
            bool(match),
            None if rival is None else codec.unpack_chain(rival, self._chain),
        )

        def swap(playing: Chain) -> tuple[Audition, TrimPolicy]:
            if playing is not self._chain:
                raise _Overtaken
            return Audition(new, bool(trial)), policy

        with contextlib.suppress(_Overtaken):
            AutoTrim.of(self._session).edit(swap, self._spectrum(heard))
            self._chain, self._trying = new, bool(trial)
        return self._chain is new

    def switch(self, input: Any, output: Any) -> None:
        source, target = (
            codec.unpack_record(Device, choice) if isinstance(choice, dict) else choice
            for choice in (input, output)
        )
        self._session.switch(source, target)

    def follow(self, path: str | None, as_before: bool) -> None:
        """`as_before` keeps the options, such as -g, that `path` was loaded with."""
        if path is None:
            self._reloader.watch(None, Chain)
        else:
            load = self._loads[path] if as_before else functools.partial(library.load, Path(path))
            self._reloader.watch(Path(path), load)

    def load(self, path: str) -> dict[str, object]:
        return codec.pack_chain(self._loads[path](), Chain())

    def anti_feedback(self, enabled: bool) -> None:
        self._anti_feedback.enabled = bool(enabled)

    def solo(self, band: Any) -> None:
        RemoteControl(self._session, self._reloader).run("solo", [band])
        self._soloing = bool(self._session.playback.solo)

    def leave(self) -> None:
        """A UI that is killed must not leave one band playing alone, or a preset on trial."""
        if self._trying and (before_trial := self._session.playback.before_trial) is not None:
            self._session.change(chain=before_trial)
        if self._soloing:
            self.solo(0)

    def _spectrum(self, packed: str | None) -> Spectrum | None:
        if packed is None:
            return None
        tap = self._session.tap
        spectrum = Spectrum(tap.rate)
        spectrum.recall(tap)  # a compressor is matched on the sound itself, which is not sent
        average = codec.unpack_array(packed, np.float64)
        # The rate may have changed since it was measured.
        if average.shape == spectrum.average.shape and np.isfinite(average).all():
            spectrum.average = np.abs(average)
        return spectrum
