"""Runs the feedback suppressor beside a session."""

import threading
from typing import Self

from rtdsp.errors import Error
from rtdsp.live.listener import Listener
from rtdsp.live.session import Session
from rtdsp.microphone.suppressor import Suppressor

POLL_SECONDS = 0.03


class AntiFeedback:
    """Works while `enabled`. Switched off, it leaves its notches, or the howl would be back."""

    def __init__(self, session: Session) -> None:
        self.enabled = False
        self._session = session
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        self._thread.join()

    def _watch(self) -> None:
        session, suppressor = self._session, Suppressor()
        listener = Listener(session)
        while not self._closing.wait(POLL_SECONDS):
            take = listener.read()
            # Bypassed or muted, a notch changes nothing, and silence says nothing of its need.
            if not (take and self.enabled) or session.sound.bypass or session.sound.mute:
                suppressor.interrupt()
                continue
            suppressor.hear(take.output, session.tap.rate)
            try:
                session.edit(suppressor.revise)
            except Error as error:
                self.enabled = False
                session.events.post("error", f"anti-feedback is off, since it failed: {error}")
