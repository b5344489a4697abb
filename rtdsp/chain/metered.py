"""The stages of a chain that are not linear: which meters are theirs, and their transfer curves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rtdsp.arrays import Floats, to_db
from rtdsp.chain.chain import Chain, realize
from rtdsp.chain.channels import Speakers
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.dynamics import Multiband
from rtdsp.chain.stages.follower import Follower
from rtdsp.chain.stages.mix import Mix
from rtdsp.chain.steps import Clip, DynamicBand, Dynamics, Follow, FollowedBand, Limit, Steer
from rtdsp.design.compat.following import AutoGainCurve, Law
from rtdsp.design.levels.dynamics import GainCurve
from rtdsp.text import short_hz

_SPAN_STEP_DB = 20
_SOFT_CLIP_KNEE_DB = 11  # draws its cubic within half a dB


@dataclass(frozen=True, eq=False)
class Metered:
    """A stage as it runs. Each of its bands has a meter."""

    stage: Stage
    position: int  # in the chain, from 0
    step: Clip | Limit | Dynamics | Follow | Steer
    rate: float
    first_slot: int

    @property
    def curves(self) -> list[GainCurve | Law | AutoGainCurve]:
        if isinstance(self.step, Clip | Limit):
            knee = _SOFT_CLIP_KNEE_DB if isinstance(self.step, Clip) and self.step.soft else 0
            return [GainCurve(float(to_db(self.step.ceiling)), slope=1, knee=knee)]
        if isinstance(self.step, Steer):
            return [AutoGainCurve(self.step.target, self.step.range)]
        return [band.curve for band in self.step.bands]

    @property
    def slots(self) -> slice:
        return slice(self.first_slot, self.first_slot + len(self.curves))

    @property
    def band_names(self) -> list[str]:
        """A stage's only band has none."""
        count = len(self.curves)
        if count == 1 or not isinstance(self.stage, Multiband | Follower):
            return [""] * count
        edges = [short_hz(hz) for hz in (self.stage.crossovers or ())[: count - 1]]
        return [f"to {edge}" for edge in edges] + [f"from {edges[-1]}"]

    @property
    def level_span(self) -> tuple[float, float]:
        """Round levels in dBFS, with every threshold well between them."""
        thresholds = [curve.threshold for curve in self.curves]
        low = _SPAN_STEP_DB * math.floor(min(thresholds) / _SPAN_STEP_DB - 1)
        return min(low, -40), max(0, 10 * math.ceil(max(thresholds) / 10 + 0.5))

    def gains_db(self, levels: ArrayLike) -> Floats:
        """A row for each band, at each of some steady levels."""
        return self.applied_db(np.array([curve.reduction(levels) for curve in self.curves]))

    def applied_db(self, reductions: Floats) -> Floats:
        """What reductions come to with make-up gain and mix. Each band has a row."""
        if isinstance(self.step, Clip | Limit | Steer):
            return -reductions
        adds = isinstance(self.step, Dynamics) and self.step.adds
        bands: Sequence[DynamicBand | FollowedBand] = self.step.bands
        pairs = zip(bands, 10 ** (-reductions / 20), strict=True)
        return to_db([adds + band.dry + band.wet * gain for band, gain in pairs])


def metered_stages(
    chain: Chain, rate: float, inputs: int, speakers: Speakers = None
) -> list[Metered]:
    """In the order of the engine's meters. A stage that is left out at this rate has none."""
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
                if isinstance(step, Clip | Limit | Dynamics | Follow | Steer):
                    slot = found[-1].slots.stop if found else 0
                    found.append(Metered(stage, position, step, rate, slot))
    return found


def at_rest_notice(stages: list[Metered]) -> list[str]:
    """What must be said beside a frequency response."""
    names = [f"{each.stage.type} (stage {each.position + 1})" for each in stages]
    shown = "the response is that at rest, with no gain reduction"
    return [f"not linear: {', '.join(names)}; {shown}"] if names else []
