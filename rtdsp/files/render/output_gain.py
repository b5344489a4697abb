"""Computes the gain for `guard` and `normalize`, and the advice that follows clipping."""

import math

from rtdsp.arrays import from_db, to_db
from rtdsp.files.containers.subtypes import bits, is_integer
from rtdsp.text import counted

_DECODERS_DIFFER_DB = 0.001
# Opus leaves it to each decoder how to resample its speech mode.
_OPUS_DECODERS_DIFFER_DB = 0.3


def ceiling(subtype: str) -> float:
    """Returns the highest sample value, which for integers is one step under full scale."""
    return 1 - 2.0 ** (1 - bits(subtype)) if is_integer(subtype) else 1.0


def guarding_gain(peak: float, clipped: int, subtype: str) -> float:
    # For integers the count of clipped samples decides, since they reach -1 but not +1.
    over = clipped > 0 if is_integer(subtype) else peak > 1
    return ceiling(subtype) / peak if over else 1.0


def normalizing_gain(peak: float, dbfs: float, subtype: str) -> float:
    return min(from_db(dbfs), ceiling(subtype)) / peak if peak else 1.0


def decoded_ceiling(dbfs: float, subtype: str) -> float:
    """Returns the peak that our decoder may reach, so that other decoders stay under `dbfs`."""
    return from_db(dbfs - (_OPUS_DECODERS_DIFFER_DB if subtype == "OPUS" else _DECODERS_DIFFER_DB))


def clipping_warning(name: str, peak: float, clipped: int, subtype: str) -> str:
    # The gain is rounded down, so that the printed figure is enough.
    gain = math.floor(100 * float(to_db(ceiling(subtype) / peak))) / 100
    return (
        f"{counted(clipped, 'sample')} clipped in {name}; a gain of {gain:.2f} dB would avoid it: "
        f'add --guard, or -f "gain db={gain:.2f}"'
    )
