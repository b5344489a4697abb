"""The memory that a chain may take, reckoned from its steps before the engine allocates any."""

import numpy as np

from rtdsp.chain.steps import Convolution, DelayLine, Matrix, Step
from rtdsp.errors import StageError

# Room for 64 channels that each have a response of their own, of the greatest length.
MAX_BYTES = 4 << 30
# An array of coefficients is held as it is, and as spectra of twice its size.
COPIES_OF_ARRAYS = 3
# These are taken on each channel.
_BYTES_A_SECTION = 256
_BYTES_A_DELAYED_FRAME = 8
_BYTES_A_TAP = 20  # the spectra of past input, and the rings
_BYTES_A_FRAME_OF_LOOK_AHEAD = 32


def bytes_to_run(step: Step) -> int:
    arrays = (value for value in vars(step).values() if isinstance(value, np.ndarray))
    shared = COPIES_OF_ARRAYS * sum(array.nbytes for array in arrays)
    if isinstance(step, Matrix):
        return shared
    if isinstance(step, DelayLine):
        held = _BYTES_A_DELAYED_FRAME * step.tail
    elif isinstance(step, Convolution):
        held = _BYTES_A_TAP * step.tail
    else:
        held = _BYTES_A_FRAME_OF_LOOK_AHEAD * step.tail + _BYTES_A_SECTION * len(step.sections)
    return shared + held * len(step.channels)


def require_within_budget(size: float) -> None:
    if size > MAX_BYTES:
        raise StageError(
            f"with this the chain needs more than its limit of {MAX_BYTES >> 30} GiB of memory; "
            "shorten its delays and responses, or use a lower rate or fewer channels"
        )
