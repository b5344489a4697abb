"""Finds the gain and the limiter's ceiling that `lufs` and `true_peak` need.

A limiter, a codec and the meter's gates all change what a gain achieves, so it is found by trial.
"""

import dataclasses
from dataclasses import dataclass

from rtdsp.arrays import from_db
from rtdsp.errors import AudioFileError
from rtdsp.files.job.output_meter import Levels
from rtdsp.files.render import output_gain
from rtdsp.files.settings import FileSettings
from rtdsp.files.target import Target
from rtdsp.files.write.attempts import Attempt
from rtdsp.r128.gating import ABSOLUTE_GATE_LUFS

# This leaves room for dither and rounding, which come after the limiter, and for other meters.
_HEADROOM_DB = 0.05
_NEAR_LU, _NEAR_ENOUGH_LU = 0.05, 0.1
_STRICT_TRIES, _MOST_TRIES = 4, 14
# More gain than this, just to make up for the limiter, would leave nothing of the dynamics.
_MOST_MAKE_UP_DB = 10.0
_FLATTEST_SLOPE = 0.05


class GainSearch:
    """Searches for a gain. `gain_db` is the next to try, or 0 if there is no loudness to set."""

    def __init__(self, settings: FileSettings, measured: Levels) -> None:
        self._ceiling_db, self._wanted = settings.ceiling_db, settings.lufs
        self.gain_db, self._tries = 0.0, 0
        self._last: tuple[float, float] | None = None
        self.warnings: tuple[str, ...] = ()
        if self._wanted is None:
            return
        if (lufs := measured.lufs) is None:
            quiet = f"is silent, or under {ABSOLUTE_GATE_LUFS:g} LUFS"
            reason = "is shorter than 0.4 s" if measured.is_too_short else quiet
            self.warnings = (f"{reason}, so it has no loudness to set, and gets no gain",)
            self._wanted = None
        else:
            self.gain_db = round(self._wanted - lufs, 2)
        self._most_db = round(self.gain_db + _MOST_MAKE_UP_DB, 2)

    def settles(self, lufs: float | None, *, limited: bool) -> bool:
        """Whether `gain_db`, which gave `lufs`, will do. If not, it becomes the next to try."""
        if self._wanted is None:
            return True
        if lufs is None:
            raise AudioFileError(f"at {self._wanted:g} LUFS nothing is left in this format")
        self._tries, miss = self._tries + 1, self._wanted - lufs
        is_stuck = miss > 0 and self.gain_db == self._most_db
        is_strict = self._tries <= _STRICT_TRIES and not is_stuck
        if abs(miss) <= (_NEAR_LU if is_strict else _NEAR_ENOUGH_LU):
            return True
        if is_stuck or self._tries >= _MOST_TRIES:
            raise AudioFileError(
                f"{self._wanted:g} LUFS cannot be reached under {self._ceiling_db:g} dBTP: "
                f"{self.gain_db:+.1f} dB of gain gives {lufs:.1f} LUFS; "
                "ask for less, or put a compressor in the chain"
            )
        slope = self._slope(lufs, miss) if limited else 1.0
        self._last = self.gain_db, lufs
        self.gain_db = min(round(self.gain_db + miss / slope, 2), self._most_db)
        return False

    def forget(self) -> None:
        """Forgets the last try, which gives no valid slope if more than the gain has changed."""
        self._last = None

    def _slope(self, lufs: float, miss: float) -> float:
        """Returns the LU of loudness that one more dB of gain is expected to give."""
        if not self._last or self._last[0] == self.gain_db:
            # The harder the limiter is already working, the less the next decibel gives.
            return 1 / (1 + abs(miss))
        slope = (lufs - self._last[1]) / (self.gain_db - self._last[0])
        return min(max(slope, _FLATTEST_SLOPE), 1.0)


@dataclass(frozen=True)
class Levelling:
    """The gain and the ceiling for one file. Without a `search` the gain is fixed, as in albums."""

    ceiling_db: float
    true_peak: float  # the true peak before the gain, with full scale at 1
    gain_db: float
    search: GainSearch | None = None
    notices: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # Each is printed after the input's name.

    def first_attempt(self) -> Attempt:
        limit = from_db(self.ceiling_db - _HEADROOM_DB)
        return Attempt(from_db(self.gain_db), true_peak=self.true_peak, limit=limit)

    def revise(self, attempt: Attempt, target: Target, found: Levels) -> Attempt:
        """Returns a better attempt, or the same one if its output will do."""
        ceiling = output_gain.decoded_ceiling(self.ceiling_db, target.subtype)
        better = attempt.limited_under(ceiling, found.true_peak)
        if not self.search:
            return better
        if not self.search.settles(found.lufs, limited=attempt.limited_db > 0):
            better = dataclasses.replace(better, gain=from_db(self.search.gain_db))
        if better.limit != attempt.limit:
            self.search.forget()
        return better
