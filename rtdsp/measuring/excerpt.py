"""Cuts the sweeps out of a recording as it is read, so that a long one needs no more memory."""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.measuring.deconvolve import match_scores
from rtdsp.measuring.stimulus import Stimulus

# The analysis reads the noise for two seconds around a sweep, which it may find a little later.
_MARGIN_SECONDS = 3
# Rounding makes equal scores differ from one stretch to the next. The earliest one should win.
_CLEARLY_BETTER = 1 + 1e-9


def excerpt(blocks: Iterable[Floats], stimuli: Sequence[Stimulus]) -> tuple[Floats, int]:
    """Returns the part of a recording that `analyze` reads, and where the stimuli begin in it.

    Every start is scored just as in `locate`, so this is no more easily misled by a loud noise.
    """
    margin = _MARGIN_SECONDS * stimuli[0].rate
    longest = max(len(each.samples) for each in stimuli)
    hop = max(each.sweep.stop - each.sweep.start for each in stimuli)
    source = iter(blocks)
    held, held_from = np.zeros(0), 0  # the part of the recording that is still needed
    best, found = -math.inf, (held, 0)
    for first in itertools.count(-longest, hop):
        dropped = max(first - margin - held_from, 0)
        held, held_from = held[dropped:], held_from + dropped
        first -= held_from
        pieces, missing = [held], first + hop + longest + margin - len(held)
        while missing > 0 and (block := next(source, None)) is not None:
            pieces.append(block)
            missing -= len(block)
        held = np.concatenate(pieces)
        del pieces
        if first >= len(held):
            break
        scores = match_scores(held, stimuli, range(first, min(first + hop, len(held))))
        if scores.max() > best * _CLEARLY_BETTER:
            best, found = scores.max(), (held, first + int(scores.argmax()))
    return found
