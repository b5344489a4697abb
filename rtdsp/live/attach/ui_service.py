"""The requests that a running rtdsp serves for an attached UI.

An edit arrives as a whole chain, and is accepted only if the playing chain is still the one that
this client last saw. Otherwise the client repeats its edit on the newer chain. So no edit is lost,
and no client ever holds a lock.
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
from rtdsp.live.control.commands import RemoteControl
from rtdsp.live.control.server import Handlers
from rtdsp.live.devices import Device
from rtdsp.live.interfaces import AntiFeedbackLike, ReloaderLike, SessionLike
from rtdsp.live.metering.auto_trim import AutoTrim, TrimPolicy
from rtdsp.live.metering.spectrum import Spectrum
from rtdsp.live.playback import Audition


class _EditConflict(Error):
    """The chain has changed since the client last saw it."""


class UiService:
    """Serves one client. The names of the handlers and their arguments are the protocol."""

    def __init__(
        self, session: SessionLike, reloader: ReloaderLike, anti_feedback: AntiFeedbackLike
    ) -> None:
        self._session, self._reloader, self._anti_feedback = session, reloader, anti_feedback
        self._chain = Chain()  # as the client knows it
        self._tap, self._events_sent = codec.TapSender(), session.events.since(0)[1]
        # A function cannot cross the socket, so the client names a preset's loader by its path.
        self._loaders: dict[str, Callable[[], Chain]] = {}
        self._soloing = self._trying = False

    def handlers(self) -> Handlers:
        own = self.stream, self.sound, self.edit, self.switch, self.follow, self.load
        return {each.__name__: each for each in (*own, self.anti_feedback, self.solo, self.leave)}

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
            "tap": self._tap.pack_update(session.tap),
        }

    def sound(self) -> dict[str, object]:
        """Returns the playback settings, with `chain` only if that has changed."""
        trim = AutoTrim.of(self._session)
        playback, path, policy = self._session.playback, self._reloader.path, trim.policy
        if path:
            self._loaders[str(path.absolute())] = self._reloader.load
        update: dict[str, object] = {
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
            update["chain"] = codec.pack_chain(playback.chain, self._chain)
            self._chain = playback.chain
        return update

    def edit(
        self, chain: Any, most_boost: Any, match: Any, rival: Any, heard: Any, trial: Any = False
    ) -> bool:
        """Replaces the chain and its `TrimPolicy`. Returns False on a conflict.

        `rival` is the policy's other chain, and `heard` is the input's average spectrum.
        """
        new = codec.unpack_chain(chain, self._chain)
        policy = TrimPolicy(
            self._session.tap.inputs,
            math.inf if most_boost is None else max(0.0, float(most_boost)),
            bool(match),
            None if rival is None else codec.unpack_chain(rival, self._chain),
        )

        def swap(playing: Chain) -> tuple[Audition, TrimPolicy]:
            if playing is not self._chain:
                raise _EditConflict
            return Audition(new, bool(trial)), policy

        with contextlib.suppress(_EditConflict):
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
        """Watches a preset. `as_before` keeps the options, such as -g, that it was loaded with."""
        if path is None:
            self._reloader.watch(None, Chain)
        else:
            load = self._loaders[path] if as_before else functools.partial(library.load, Path(path))
            self._reloader.watch(Path(path), load)

    def load(self, path: str) -> dict[str, object]:
        return codec.pack_chain(self._loaders[path](), Chain())

    def anti_feedback(self, enabled: bool) -> None:
        self._anti_feedback.enabled = bool(enabled)

    def solo(self, band: Any) -> None:
        RemoteControl(self._session, self._reloader).run("solo", [band])
        self._soloing = bool(self._session.playback.solo)

    def leave(self) -> None:
        """Ends this client's solo and trial as it disconnects, since it may have been killed."""
        if self._trying and (before_trial := self._session.playback.before_trial) is not None:
            self._session.change(chain=before_trial)
        if self._soloing:
            self.solo(0)

    def _spectrum(self, packed: str | None) -> Spectrum | None:
        if packed is None:
            return None
        tap = self._session.tap
        spectrum = Spectrum(tap.rate)
        spectrum.keep_input_of(tap)  # Matching a compressor takes samples, which are not sent.
        average = codec.unpack_array(packed, np.float64)
        # The rate may have changed since it was measured.
        if average.shape == spectrum.average.shape and np.isfinite(average).all():
            spectrum.average = np.abs(average)
        return spectrum
