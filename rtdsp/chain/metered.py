"""The stages of a chain that are not linear: which meters are theirs, and their transfer curves."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rtdsp.arrays import Floats
from rtdsp.chain.chain import Chain, realize
from rtdsp.chain.channels import Speakers
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.routing import Mix
from rtdsp.chain.steps import NonlinearStep
from rtdsp.text import short_hz

_SPAN_STEP_DB = 20


@dataclass(frozen=True, eq=False)
class Metered:
    """A stage that is not linear, with the step that it runs as. Each band has a meter."""

    stage: Stage
    position: int  # in the chain, from 0
    step: NonlinearStep
    rate: float
    first_slot: int

    @property
    def slots(self) -> slice:
        """Where the stage's meters are among all the engine's."""
        return slice(self.first_slot, self.first_slot + len(self.step.curves))

    @property
    def band_names(self) -> list[str]:
        """The bands are named after the stage's `crossovers`. Without any, the names are empty."""
        count = len(self.step.curves)
        edges = [short_hz(hz) for hz in (getattr(self.stage, "crossovers", ()) or ())[: count - 1]]
        return [f"to {edge}" for edge in edges] + [f"from {edges[-1]}"] if edges else [""] * count

    @property
    def level_span(self) -> tuple[float, float]:
        """Round limits for a plot's level axis, in dBFS, with every threshold well between them."""
        thresholds = [curve.threshold for curve in self.step.curves]
        low = _SPAN_STEP_DB * math.floor(min(thresholds) / _SPAN_STEP_DB - 1)
        return min(low, -40), max(0, 10 * math.ceil(max(thresholds) / 10 + 0.5))

    def gains_db(self, levels: ArrayLike) -> Floats:
        """Each band's gain at each of some steady `levels`, with its make-up gain and mix."""
        return self.step.applied_db(np.array([each.reduction(levels) for each in self.step.curves]))


def metered_stages(
    chain: Chain, rate: float, inputs: int, speakers: Speakers = None
) -> list[Metered]:
    """The chain's metered stages, in order. One that is left out at this rate has no meter."""
    found: list[Metered] = []
    channels = inputs
    for position, stage in enumerate(chain):
        # No other stage changes the channels or takes a meter, and some are slow to design.
        if isinstance(stage, Mix) or not stage._linear:
            circuit = realize(
                Chain([stage]), rate, channels, speakers if channels == inputs else None
            )
            channels = circuit.outputs
            for step in circuit.steps:
                if isinstance(step, NonlinearStep):
                    slot = found[-1].slots.stop if found else 0
                    found.append(Metered(stage, position, step, rate, slot))
    return found


def at_rest_notice(stages: list[Metered]) -> list[str]:
    """The notice that goes with the frequency response of a chain that is not linear."""
    names = [f"{each.stage.type} (stage {each.position + 1})" for each in stages]
    shown = "the response is that at rest, with no gain reduction"
    return [f"not linear: {', '.join(names)}; {shown}"] if names else []
