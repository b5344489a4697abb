"""Narrows an export to one output, by following its sound back through the mixes to the inputs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from rtdsp.chain.channels import channel_index
from rtdsp.chain.steps import Cascade, ChannelStep, Convolution, Matrix, NonlinearStep
from rtdsp.design.core.sections import section, stack
from rtdsp.errors import PresetError, UsageError
from rtdsp.text import counted

AnyStep = TypeVar("AnyStep", bound=ChannelStep)


class OutputPath:
    """Give it each stage's steps, from the last stage to the first."""

    def __init__(self, output: int | str, inputs: int, outputs: int) -> None:
        index = channel_index(output, outputs)
        if index is None:
            remedy = f"give one from 1 to {outputs}"
            raise UsageError(
                f"there is no channel {output} among the preset's {counted(outputs, 'output')}; "
                + (f"{remedy}, or --channels with more" if inputs == outputs else remedy)
            )
        self._output, self._has_mix = output, False
        # How much of each channel, at the point that has been reached, goes to the output.
        self._weights = np.eye(outputs)[index]

    def back_through(self, steps: Sequence[AnyStep | Matrix]) -> list[AnyStep | Cascade | Matrix]:
        """Those of `steps` that lie on the path, as steps for one channel."""
        kept: list[AnyStep | Cascade | Matrix] = []
        for step in reversed(steps):
            if alone := self._through_mix(step) if isinstance(step, Matrix) else self._alone(step):
                kept.insert(0, alone)
        return kept

    def notices(self) -> list[str]:
        """The routing is not in the export, so the user has to set it."""
        terms = {index + 1: weight for index, weight in enumerate(self._weights) if weight}
        if not (self._has_mix and terms):
            return []
        sources = " + ".join(f"{weight:g} × input {number}" for number, weight in terms.items())
        sources = sources if len(terms) > 1 else f"input {next(iter(terms))}"
        return [f"these are the filters of output {self._output}; feed them with {sources}"]

    def _through_mix(self, mix: Matrix) -> Cascade | None:
        """The gain of a lone source is written as a filter. Those of a sum are left to routing."""
        self._weights, self._has_mix = self._weights @ mix.gains, True
        if np.count_nonzero(self._weights) > 1:
            return None
        gain = self._weights.sum()
        self._weights = (self._weights != 0).astype(np.float64)
        return None if gain == 1 else Cascade((0,), stack([section([gain], [1])]))

    def _alone(self, step: AnyStep) -> AnyStep | None:
        sources = np.flatnonzero(self._weights).tolist()
        places = [step.channels.index(each) for each in sources if each in step.channels]
        if not places:
            return None
        # A filter may move to after a sum only if it is linear, and the same on all that is summed.
        alike = len(places) == len(sources) and not isinstance(step, NonlinearStep)
        if isinstance(step, Convolution):
            rows = step.taps[np.array(places) % len(step.taps)]
            alike = alike and bool((rows == rows[0]).all())
            step = replace(step, taps=rows[:1])
        if len(sources) > 1 and not alike:
            raise PresetError(
                f"output {self._output} is a sum of channels that are each treated on their own, "
                "so no one series of filters gives it; write the whole preset, as apo, camilladsp, "
                "pipewire or wav"
            )
        return replace(step, channels=(0,))
