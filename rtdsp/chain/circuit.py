"""A chain worked out for one rate and channel count."""

from dataclasses import dataclass, field

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.budget import bytes_to_run, require_within_budget
from rtdsp.chain.channels import Speakers
from rtdsp.chain.steps import DelayLine, Matrix, Step
from rtdsp.design.core.sections import stack


@dataclass(eq=False)
class Circuit:
    """Stages add themselves to a circuit one after another."""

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
        """If the step makes its channels late, the others are held back to match."""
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
