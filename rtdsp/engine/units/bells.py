"""Hands over the state of a retuned bell filter as a state-variable filter would keep it.

A bell is x + m·BP(x), where BP is a band-pass, and its state in a direct form grows with m. If that
state were copied as it is, the part that a steady sound has put there would no longer fit. It
would ring at the bell's frequency, and a dragged slider would plop at each move. The integrators of
a state-variable filter do not depend on m, so the state is scaled as if it were theirs.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import Floats

_LEAST_DB, _MOST_DB = 0.001, 48  # The state of a fainter bell is mostly rounding error.
_MOST_TILT = 0.02
_FARTHEST_RATIO = 2.0  # in frequency
_MOST_SWELL = 1.5
# This turns the two values of `cascade._ringing` into their sum and difference, and back again.
_SUM_AND_DIFFERENCE = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


class Bells(NamedTuple):
    """Sections read as bells. Each field has a value for each, which is valid where `is_bell`."""

    is_bell: NDArray[np.bool_]
    warped: Floats  # tan(ω/2)
    weight: Floats  # the band-pass's part of b0, which grows with m
    pole_q: Floats
    q: Floats

    @classmethod
    def of(cls, sos: Floats) -> Self:
        b0, b1, b2, _, a1, a2 = sos.T
        with np.errstate(all="ignore"):
            level, at_dc, at_nyquist = (b0 + b2) / (1 + a2), 1 + a1 + a2, 1 - a1 + a2
            height = (b0 - b2) / (level * (1 - a2))
            db = np.abs(20 * np.log10(height))
            pole_q = np.sqrt(at_dc * at_nyquist) / (2 * (1 - a2))
            # This is how the gains at 0 Hz and Nyquist differ. A matched bell's do, a little.
            tilt = (b1 / level - a1) / np.minimum(at_dc, at_nyquist) * pole_q / (height - 1)
            is_bell = (np.abs(tilt) < _MOST_TILT) & (db > _LEAST_DB) & (db < _MOST_DB)
            warped = np.sqrt(at_dc / at_nyquist)
            return cls(is_bell, warped, b0 - level, pole_q, pole_q / np.sqrt(height))


def are_near(old: Bells, new: Bells) -> NDArray[np.bool_]:
    """Whether each pair of sections is two bells within an octave of each other."""
    octave = np.abs(np.log(new.warped / old.warped)) < np.log(_FARTHEST_RATIO)
    return np.asarray(old.is_bell & new.is_bell & octave)


def conversions(old: Bells, new: Bells) -> Floats:
    """For each pair, a matrix from the old ringing to the new. Only bells' ringing is changed."""
    with np.errstate(all="ignore"):
        # A narrow bell stores more than a wide one may, and that would come out as a burst.
        kept = np.minimum(np.minimum(new.q / old.q, _MOST_SWELL * new.pole_q / old.pole_q), 1)
        scale = kept * new.weight / old.weight
        scales = np.array([scale, scale * old.warped / new.warped])
    # Another shape's state in a faint bell would be scaled up by the next step, so it is dropped.
    scales = np.where(new.is_bell, np.where(old.is_bell, scales, 0), 1)
    return np.asarray(_SUM_AND_DIFFERENCE * scales.T[:, np.newaxis, :] @ _SUM_AND_DIFFERENCE)
