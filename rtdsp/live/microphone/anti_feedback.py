"""Runs the feedback suppressor beside a session."""

import threading
import time
from typing import Self

from rtdsp.errors import Error
from rtdsp.live.session import Session
from rtdsp.live.tap_reader import TapReader
from rtdsp.microphone.suppressor import Suppressor
from rtdsp.text import short_hz

POLL_SECONDS = 0.03
# Notches come in bursts, and each burst is worth one message.
_TELL_SECONDS = 2.0


class AntiFeedback:
    """Works while `enabled`. Switched off, it leaves its notches, or the howl would be back."""

    def __init__(self, session: Session) -> None:
        self._enabled, self._switched = False, threading.Event()
        self._session = session
        self._suppressor = Suppressor()
        self._told, self._tell_at = 0, 0.0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    @property
    def enabled(self) -> bool:
        return self._enabled

    @enabled.setter
    def enabled(self, enabled: bool) -> None:
        self._enabled = enabled
        self._switched.set()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        self._switched.set()
        self._thread.join()

    def _watch(self) -> None:
        session, suppressor = self._session, self._suppressor
        listener = TapReader(session)
        while not self._closing.wait(POLL_SECONDS):
            if not self.enabled:
                self._switched.wait()
                self._switched.clear()
                listener = TapReader(session)  # what sounded meanwhile is no news
            take = listener.read()
            # Bypassed or muted, a notch changes nothing, and silence says nothing of its need.
            if not (take and self.enabled) or session.playback.bypass or session.playback.mute:
                suppressor.interrupt()
                continue
            suppressor.hear(take.output, listener.rate)
            try:
                session.edit(suppressor.revise)
            except Error as error:
                self.enabled = False
                session.events.post("error", f"anti-feedback is off, since it failed: {error}")
            self._tell()

    def _tell(self) -> None:
        notches = self._suppressor.notches.held(self._session.playback.chain)
        if len(notches) == self._told:
            self._tell_at = time.monotonic() + _TELL_SECONDS
        elif time.monotonic() > self._tell_at:
            self._told = len(notches)
            pitches = ", ".join(map(short_hz, sorted(notch.freq for notch in notches)))
            news = f"is notching {pitches} Hz" if notches else "holds no notches now"
            self._session.events.post("notice", f"anti-feedback {news}")
