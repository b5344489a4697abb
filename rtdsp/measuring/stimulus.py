"""Makes what one speaker plays: a sweep, between two short markers that reveal clock drift."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.errors import UsageError
from rtdsp.microphone.sweep import exponential_sweep

Band: TypeAlias = tuple[float, float]  # Hz

AUDIBLE: Band = (20.0, 20000.0)
MARKER_SECONDS = 0.25
GAP_SECONDS = 0.5  # of silence before and after each sound
# A sweep fades in over the octave below its band, and fades out over the 8% above it.
UNDERSHOOT, OVERSHOOT = 0.5, 1.08
_HIGHEST_SHARE = 0.46  # the top of the band, as a fraction of the sample rate


@dataclass(frozen=True, eq=False)
class Stimulus:
    samples: Floats
    rate: int
    sweep: slice
    markers: tuple[slice, slice] | None
    band: Band  # the range in which the sweep is at full level
    octave_seconds: float | None  # the time for each octave, or None if it is not exponential


def make_stimulus(rate: int, band: Band, seconds: float, peak: float = 1.0) -> Stimulus:
    low, high = band = playable(band, rate)
    start, stop = UNDERSHOOT * low, OVERSHOOT * high
    octave = seconds / math.log2(stop / start)
    fades = -octave * math.log2(UNDERSHOOT), octave * math.log2(OVERSHOOT)
    sweep = exponential_sweep(start, stop, seconds, rate, *fades)
    gap, mark = np.zeros(round(GAP_SECONDS * rate)), marker(rate, band)
    parts = [gap, mark, gap, sweep, gap, mark, gap]
    ends = np.cumsum([len(part) for part in parts]).tolist()
    first, middle, last = (slice(ends[n - 1], ends[n]) for n in (1, 3, 5))
    return Stimulus(peak * np.concatenate(parts), rate, middle, (first, last), band, octave)


def marker(rate: int, band: Band) -> Floats:
    """Returns a quick sweep of the whole band, which a subwoofer can play as well as a tweeter."""
    return exponential_sweep(*playable(band, rate), MARKER_SECONDS, rate)


def playable(band: Band, rate: int) -> Band:
    low, high = band[0], min(band[1], _HIGHEST_SHARE * rate)
    if high < 2 * low:
        raise UsageError(
            f"at a rate of {rate} Hz a sweep ends at {high:.0f} Hz, and it needs an octave above "
            f"{low:g} Hz; lower the --range, or raise the rate"
        )
    return low, high
