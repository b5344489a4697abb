"""Runs the feedback suppressor and the hum detector of `rtdsp.microphone` on a live session."""

import threading
import time
from typing import Self

from rtdsp.errors import Error
from rtdsp.live.interfaces import SessionLike
from rtdsp.live.session import Session
from rtdsp.live.tap_reader import TapReader, record_input
from rtdsp.microphone.hum import TAKE_SECONDS, describe_hum, find_hum, without_hum
from rtdsp.microphone.suppressor import Suppressor
from rtdsp.text import short_hz

POLL_SECONDS = 0.03
# Notches come in bursts, so a report waits this long, to cover a whole burst.
_REPORT_DELAY_SECONDS = 2.0


class AntiFeedback:
    """Notches out howls while `enabled`. Disabling keeps the notches, or the howl would return."""

    def __init__(self, session: Session) -> None:
        self._enabled, self._switched = False, threading.Event()
        self._session = session
        self._suppressor = Suppressor()
        self._reported, self._report_at = 0, 0.0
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
        reader = TapReader(session)
        while not self._closing.wait(POLL_SECONDS):
            if not self.enabled:
                self._switched.wait()
                self._switched.clear()
                reader = TapReader(session)  # Skip what was played while disabled.
            block = reader.read()
            # In bypass a notch has no effect, and a muted output cannot show whether it is needed.
            if not (block and self.enabled) or session.playback.bypass or session.playback.mute:
                suppressor.interrupt()
                continue
            suppressor.hear(block.output, reader.rate)
            try:
                session.edit(suppressor.revise)
            except Error as error:
                self.enabled = False
                session.events.post("error", f"anti-feedback is off, since it failed: {error}")
            self._report()

    def _report(self) -> None:
        notches = self._suppressor.notches.held(self._session.playback.chain)
        if len(notches) == self._reported:
            self._report_at = time.monotonic() + _REPORT_DELAY_SECONDS
        elif time.monotonic() > self._report_at:
            self._reported = len(notches)
            pitches = ", ".join(map(short_hz, sorted(notch.freq for notch in notches)))
            state = f"is notching {pitches} Hz" if notches else "holds no notches now"
            self._session.events.post("notice", f"anti-feedback {state}")


def dehum(session: SessionLike) -> None:
    """Listens for a few seconds, notches what hums, and posts the outcome as an event."""
    # Analyze the input, since notches from an earlier run would hide the hum in the output.
    recording = record_input(session, TAKE_SECONDS)
    if recording is None:
        return
    hum = find_hum([recording], session.tap.rate)
    try:
        if hum:
            session.edit(lambda chain: without_hum(chain, hum))
    except Error as error:
        session.events.post("error", f"the hum could not be notched: {error}")
    else:
        session.events.post("notice", describe_hum(hum))
