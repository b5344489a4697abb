"""Adjusts the gain and the bit rate until a lossy file decodes to what was asked for.

A lossy codec moves peaks, and some only approximate a bit rate. Only a trial shows by how much.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Self

from rtdsp.arrays import from_db, to_db
from rtdsp.errors import AudioFileError
from rtdsp.files.containers.bitrates import nearest_bitrate
from rtdsp.files.target import Target

# The codec's errors move when the gain changes, so each attempt leaves a wider margin.
_MARGINS_DB = (0.1, 0.2, 0.4, 0.8, 1.6, 3.2)
_VARIABLE = ("VORBIS", "OPUS")
_MOST_BITRATE_CHANGES = 2
_LARGEST_BITRATE_CHANGE = 2.0
NEAR_BITRATE = 1.15


@dataclass(frozen=True)
class Attempt:
    gain: float = 1.0
    bitrate_scale: float = 1.0
    gain_changes: int = 0
    bitrate_changes: int = 0
    true_peak: float = 0.0  # the true peak before the gain, if it has been measured
    limit: float = math.inf  # the limiter's ceiling; no limiter runs unless the peak passes it

    @property
    def limited_db(self) -> float:
        return max(0.0, float(to_db(self.gain * self.true_peak / self.limit)))

    def applied_to(self, target: Target) -> Target:
        if not target.bitrate:
            return target
        asked = target.bitrate * self.bitrate_scale
        bitrate = nearest_bitrate(asked, target.subtype, target.rate, target.channels)
        return dataclasses.replace(target, bitrate=bitrate)

    def under(self, ceiling: float, level: float) -> Self:
        """Returns a quieter attempt if the decoded peak `level` is over `ceiling`, or else self."""
        if level <= ceiling:
            return self
        gain = self.gain * self._cut(ceiling, level)
        return dataclasses.replace(self, gain=gain, gain_changes=self.gain_changes + 1)

    def limited_under(self, ceiling: float, level: float) -> Self:
        """Returns an attempt with a lower `limit` if `level` is over `ceiling`, or else self."""
        if level <= ceiling:
            return self
        limit = min(self.limit, self.gain * self.true_peak) * self._cut(ceiling, level)
        return dataclasses.replace(self, limit=limit, gain_changes=self.gain_changes + 1)

    def _cut(self, ceiling: float, level: float) -> float:
        if self.gain_changes == len(_MARGINS_DB):
            raise AudioFileError(
                f"decoded, the output still peaks at {to_db(level):+.2f} dBFS after "
                f"{self.gain_changes + 1} attempts; raise --bitrate, or write a lossless format"
            )
        return ceiling / level * from_db(-_MARGINS_DB[self.gain_changes])

    def near_bitrate(self, target: Target, bitrate: float | None) -> Self:
        """Returns a corrected attempt, or self if `bitrate` is near enough or can get no nearer."""
        if not (target.bitrate and bitrate) or target.subtype not in _VARIABLE:
            return self
        change = target.bitrate / bitrate
        is_near = 1 / NEAR_BITRATE < change < NEAR_BITRATE
        if is_near or self.bitrate_changes == _MOST_BITRATE_CHANGES:
            return self
        change = min(max(change, 1 / _LARGEST_BITRATE_CHANGE), _LARGEST_BITRATE_CHANGE)
        return dataclasses.replace(
            self,
            bitrate_scale=self.bitrate_scale * change,
            bitrate_changes=self.bitrate_changes + 1,
        )


class TryAgain(Exception):
    """Asks for another attempt. The draft of the output is discarded as this propagates."""

    def __init__(self, attempt: Attempt) -> None:
        self.attempt = attempt
