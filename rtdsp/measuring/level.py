"""Judges whether a repeating chirp, raised in steps from very quiet, is loud enough to measure."""

from collections.abc import Iterator

import numpy as np
from scipy import signal

from rtdsp.arrays import Floats, to_db
from rtdsp.fitting.curve import average
from rtdsp.measuring import bands
from rtdsp.measuring.stimulus import Band

STEP_DB = 6.0
DEFAULT_CEILING_DBFS = -18.0
_FIRST_DBFS = -54.0
# Unheard chirps stop here: the wrong microphone would never hear them, however loud they became.
UNHEARD_CEILING_DBFS = -30.0
HEARD_DB, ENOUGH_DB = 10.0, 40.0
# This leaves headroom, since a room mode builds up further in a slow sweep than in a chirp.
_HIGHEST_INPUT_DBFS = -15.0


def steps_up_to(ceiling_dbfs: float) -> Iterator[float]:
    yield from np.arange(_FIRST_DBFS, ceiling_dbfs, STEP_DB).tolist()
    yield ceiling_dbfs


def margin_db(heard: Floats, silence: Floats, rate: int, band: Band) -> float:
    """Returns one chirp's signal-to-noise ratio. `silence` is twice as long as `heard`."""
    hz, window = bands.thirds(band), signal.windows.tukey(len(heard), 0.25)
    pieces = np.array([heard, silence[: len(heard)], silence[-len(heard) :]])
    level, *quiet = (bands.level_db((each - each.mean()) * window, rate, hz) for each in pieces)
    noise = average(quiet)
    # In so short a recording one band of noise may be high by chance. A median filter removes it.
    level, noise = (signal.medfilt(np.pad(each, 2, "reflect"), 5)[2:-2] for each in (level, noise))
    pink = 10 * np.log10(hz)
    return bands.usual_margin_db(level + pink, noise + pink)


def has_headroom(heard: Floats) -> bool:
    """Whether the recorded peak is low enough for the level to rise by another step."""
    return bool(to_db(np.abs(heard - heard.mean()).max()) < _HIGHEST_INPUT_DBFS)
