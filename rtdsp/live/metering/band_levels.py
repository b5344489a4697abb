"""Measures the level around some frequencies, before and after the chain."""

from collections.abc import Sequence

import numpy as np

from rtdsp.arrays import Floats, to_db
from rtdsp.engine.telemetry import TapBlock

_HALF_WIDTH = 2 ** (1 / 6)  # a third of an octave in all


def band_levels(take: TapBlock, centers: Sequence[float], rate: float) -> tuple[Floats, Floats]:
    """RMS levels of the input and of the output in dBFS, averaged over their channels."""
    frames = max(len(take.input), 1)
    hz = np.fft.rfftfreq(frames, 1 / rate)
    bands = np.array([(hz >= c / _HALF_WIDTH) & (hz < c * _HALF_WIDTH) for c in centers])
    before, after = (
        np.mean(np.abs(np.fft.rfft(side.astype(np.float64), frames, axis=0)) ** 2, axis=1)
        for side in (take.input, take.output)
    )
    return to_db(np.sqrt(2 * bands @ before) / frames), to_db(np.sqrt(2 * bands @ after) / frames)
