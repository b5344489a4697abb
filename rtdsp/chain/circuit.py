"""A chain worked out for one rate and channel count, within a budget of memory to run it."""

from dataclasses import dataclass, field

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.channels import Speakers
from rtdsp.chain.steps import Convolution, DelayLine, Matrix, Step
from rtdsp.design.core.sections import stack
from rtdsp.errors import StageError

# Room for 64 channels that each have a response of their own, of the greatest length.
_MAX_BYTES = 4 << 30
# An array of coefficients is held as it is, and as spectra of twice its size.
COPIES_OF_ARRAYS = 3
# These sizes count once for each channel.
_BYTES_A_SECTION = 256
_BYTES_A_DELAYED_FRAME = 8
_BYTES_A_TAP = 20  # the spectra of past input, and the rings
_BYTES_A_FRAME_OF_LOOK_AHEAD = 32


@dataclass(eq=False)
class Circuit:
    """The steps that the engine runs, in order. Each stage of a chain appends its own."""

    rate: float
    inputs: int
    steps: list[Step] = field(default_factory=list)
    # The frames by which every output is late as a side effect. A `delay` stage does not count.
    latency: int = 0
    notices: list[str] = field(default_factory=list)
    input_speakers: Speakers = None
    outputs: int = field(init=False)  # the channel count after the steps so far
    _bytes: int = field(init=False, default=0)

    def __post_init__(self) -> None:
        self.outputs, given, self.steps = self.inputs, self.steps, []
        for step in given:
            self._append(step)

    @property
    def speakers(self) -> Speakers:
        """The channels' names after the steps so far. None means the usual layout for the count."""
        return self.input_speakers if self.outputs == self.inputs else None

    @property
    def sections(self) -> Floats:
        """Every second-order section that rings, on whichever channel."""
        own = (step.sections for step in self.steps if not isinstance(step, Matrix))
        return np.vstack([stack([]), *own])

    def add(self, step: Step) -> None:
        """Appends a step. If it has latency, the other channels are delayed to match."""
        self._append(step)
        if isinstance(step, Matrix) or not step.latency:
            return
        if others := tuple(c for c in range(self.outputs) if c not in step.channels):
            self._append(DelayLine(others, step.latency))
        self.latency += step.latency

    def _append(self, step: Step) -> None:
        self._bytes += bytes_to_run(step)
        require_within_budget(self._bytes)
        self.steps.append(step)
        if isinstance(step, Matrix):
            self.outputs = len(step.gains)


def bytes_to_run(step: Step) -> int:
    """The memory that the step will take, reckoned before the engine allocates any."""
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
    if size > _MAX_BYTES:
        raise StageError(
            f"with this the chain needs more than its limit of {_MAX_BYTES >> 30} GiB of memory; "
            "shorten its delays and responses, or use a lower rate or fewer channels"
        )
