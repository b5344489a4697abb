"""One stage by itself: its poles and zeros, its phase and its group delay."""

from dataclasses import dataclass

from rtdsp.arrays import Complexes, Floats
from rtdsp.chain.chain import Chain
from rtdsp.chain.curve import curve
from rtdsp.chain.metered import Metered, metered_stages
from rtdsp.chain.stage import Stage
from rtdsp.chain.transfer import poles_and_zeros


@dataclass(frozen=True, eq=False)
class Portrait:
    stage: Stage
    metered: list[Metered]  # the stage itself, if it is not linear and is in use at this rate
    roots: tuple[Complexes, Complexes] | None  # poles, then zeros
    hz: Floats
    phase_degrees: Floats
    group_delay_ms: Floats


def portray(stage: Stage, rate: float, inputs: int) -> Portrait:
    """What `stage` does to a channel that it works on, whether or not it is enabled."""
    alone = Chain([stage.replace(enabled=True, channels=None)])
    response = curve(alone, rate, inputs)
    metered = [] if stage._linear else metered_stages(alone, rate, inputs)
    phase, delay = response.phase_degrees[0], response.group_delay_ms[0]
    return Portrait(stage, metered, poles_and_zeros(stage, rate), response.hz, phase, delay)
