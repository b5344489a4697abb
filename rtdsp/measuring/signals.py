"""Makes test signals, as (frames, channels). The audio process imports this, so avoid SciPy."""

import numpy as np

from rtdsp.arrays import Floats, from_db
from rtdsp.measuring.stimulus import Band, Stimulus, make_stimulus, marker

LONGEST_DELAY_SECONDS = 2.5
_WAKING_SECONDS = 1.5  # Players and amplifiers swallow the start of a file.
_FLOOR = from_db(-110)


def chirps(rate: int, band: Band) -> Floats:
    return marker(rate, band)[:, np.newaxis]


def sweep_once(rate: int, band: Band, seconds: float) -> Floats:
    """Returns the stimulus followed by a long silence, because the player loops."""
    samples = make_stimulus(rate, band, seconds).samples
    # Faint noise is added, since exact zeros may be skipped to cut latency, moving the markers.
    samples = samples + _FLOOR * np.random.default_rng(0).standard_normal(len(samples))
    return np.pad(samples, (0, round(4 * LONGEST_DELAY_SECONDS * rate)))[:, np.newaxis]


def sweep_file(stimulus: Stimulus, speakers: list[int], channels: int) -> Floats:
    """Returns a signal that plays `stimulus` on each of `speakers` in turn."""
    pause = np.zeros((round(_WAKING_SECONDS * stimulus.rate), channels))
    turns = (np.outer(stimulus.samples, np.eye(channels)[speaker]) for speaker in speakers)
    return np.concatenate([pause, *turns, pause])
