"""A session's automatic gain. All its UIs share it, and it outlasts them, so no level jumps."""

import dataclasses
import threading
from collections.abc import Callable

from rtdsp.chain.chain import Chain, natural_channels
from rtdsp.errors import Error, StageError
from rtdsp.live.metering.auto_gain import AutoGain
from rtdsp.live.metering.spectrum import Spectrum
from rtdsp.live.sound import Audition
from rtdsp.live.steerable import Steerable

_installing = threading.Lock()


class AutoTrim:
    """A `Trim`. `db` is its latest answer."""

    def __init__(self, session: Steerable) -> None:
        self.auto_gain, self.db = AutoGain(), 0.0
        self.heard: Spectrum | None = None
        self._session, self._editing = session, threading.Lock()

    @classmethod
    def of(cls, session: Steerable) -> "AutoTrim":
        with _installing:
            if not isinstance(trim := session.sound.trim, AutoTrim):
                trim = cls(session)
                session.change(trim=trim)
            return trim

    def __call__(self, chain: Chain, bypassed: bool, rate: int) -> float:
        try:
            self.db = self.auto_gain.trim(chain, bypassed, rate, self.heard)
        except StageError:
            # The stream may have come back with other channels, and a chain that is made for them.
            gain = dataclasses.replace(self.auto_gain, inputs=natural_channels(chain))
            self.db = gain.trim(chain, bypassed, rate, self.heard)
        return self.db

    def edit(
        self, change: Callable[[Chain], tuple[Audition, AutoGain]], heard: Spectrum | None
    ) -> None:
        """Changes the chain and its gain as one. `change` must return a new chain object."""
        before = None

        def change_both(chain: Chain) -> Audition:
            nonlocal before
            before = self.auto_gain, self.db
            result, self.auto_gain = change(chain)
            self.heard = heard
            return result

        with self._editing:
            try:
                self._session.edit(change_both)
            except Error:
                self.auto_gain, self.db = before or (self.auto_gain, self.db)
                raise
