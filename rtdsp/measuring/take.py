"""Analyzes a take, which is one sweep of one speaker, recorded at one position."""

from dataclasses import dataclass

import numpy as np
import soxr

from rtdsp.arrays import Floats, from_db, to_db
from rtdsp.fitting.goal import within
from rtdsp.measuring import bands, faults
from rtdsp.measuring.deconvolve import Deconvolved
from rtdsp.measuring.drift import clock_ratio
from rtdsp.measuring.stimulus import Band, Stimulus

_TRUSTED_DB = 15  # above the noise
_DIP_DB = 6


@dataclass(frozen=True, eq=False)
class Take:
    """An analyzed take. Its levels are gains, from the played samples to the recorded ones."""

    impulse: Floats
    arrival: int  # the frame of `impulse` at which the sound arrives
    rate: int
    band: Band
    peak_dbfs: float  # of the recording
    drift_ppm: float | None  # None if the sweep has no markers
    # These have one value for each third-octave band.
    hz: Floats
    level_db: Floats
    noise_db: Floats
    distortion_db: Floats  # NaN where it cannot be told from the noise

    @property
    def margin_db(self) -> float:
        return bands.usual_margin_db(self.level_db, self.noise_db)

    @property
    def trusted(self) -> Band:
        """The trusted range: `band` without any ends that are too near the noise to correct."""
        clear = np.flatnonzero(self.level_db - self.noise_db >= _TRUSTED_DB)
        edges = np.geomspace(*self.band, len(self.hz) + 1)
        return float(edges[clear[0]]), float(edges[clear[-1] + 1])

    @property
    def doubtful_hz(self) -> list[float]:
        """The centers of the bands inside `trusted` that are too near the noise, as with hum."""
        noisy = self.level_db - self.noise_db < _TRUSTED_DB
        return [float(hz) for hz in self.hz[noisy & within(self.hz, *self.trusted)]]

    @property
    def worst_distortion(self) -> tuple[float, float] | None:
        """The highest THD in percent, and its frequency, leaving out nulls and roll-offs."""
        ratios = self.distortion_db - self.level_db
        usual = np.median(self.level_db[bands.passband(self.level_db, self.noise_db)])
        ratios[self.level_db < usual - _DIP_DB] = np.nan  # In a dip, any distortion seems large.
        if np.isnan(ratios).all():
            return None
        worst = np.nanargmax(ratios)
        return 100 * from_db(ratios[worst]), float(self.hz[worst])


def analyze(recording: Floats, stimulus: Stimulus, start: int, *, pre_rings: bool = False) -> Take:
    """Analyzes the sweep at `start`, as found by `locate`. Raises `BadTake`, with advice.

    A filter's pre-ringing looks like a dropout, so `pre_rings` skips one of the dropout tests.
    """
    heard, ratio = _during_sweep(recording, stimulus, start), None
    if len(heard) < stimulus.rate // 2 or not heard.any():
        raise faults.unheard()
    found = Deconvolved(recording, stimulus, start)
    faults.require_heard(found)
    heard = _during_sweep(recording, stimulus, found.delay)
    faults.require_whole(heard, stimulus)
    faults.require_unclipped(heard)
    faults.require_quiet(found)
    if stimulus.markers:
        clear = found.level_db - found.noise_db >= faults.LEAST_MARGIN_DB
        ratio = clock_ratio(recording, stimulus, found.delay, found.hz, clear.astype(float))
        ratio = faults.plausible(ratio, stimulus)
        found = _remove_drift(recording, stimulus, found.delay, ratio)
    if not pre_rings:
        faults.require_unbroken(found)
    faults.require_no_click(heard, stimulus)
    return Take(
        impulse=found.impulse,
        arrival=found.lead,
        rate=stimulus.rate,
        band=stimulus.band,
        peak_dbfs=float(to_db(np.abs(heard).max())),
        drift_ppm=None if ratio is None else 1e6 * (ratio - 1),
        hz=found.hz,
        level_db=found.level_db,
        noise_db=found.noise_db,
        distortion_db=found.distortion_db(),
    )


def _during_sweep(recording: Floats, stimulus: Stimulus, start: int) -> Floats:
    return recording[max(start + stimulus.sweep.start, 0) : max(start + stimulus.sweep.stop, 0)]


def _remove_drift(recording: Floats, stimulus: Stimulus, delay: int, ratio: float) -> Deconvolved:
    sweep, rate = stimulus.sweep, stimulus.rate
    first = max(delay + sweep.start - 2 * rate, 0)
    resampled = soxr.resample(recording[first : delay + sweep.stop + 2 * rate], ratio, 1, "VHQ")
    return Deconvolved(
        resampled, stimulus, round((delay + sweep.stop - first) / ratio) - sweep.stop
    )
