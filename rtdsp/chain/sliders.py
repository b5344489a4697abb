"""The stage of a chain that the sliders drive."""

from collections.abc import Sequence

from rtdsp.chain.chain import Chain
from rtdsp.chain.stages.bank import Bank


def find_sliders(chain: Chain) -> int | None:
    """The position of the first equalizer stage."""
    return next((i for i, stage in enumerate(chain) if isinstance(stage, Bank)), None)


def with_gains(chain: Chain, gains: Sequence[float]) -> Chain:
    """Sets the chain's own sliders, in dB, or adds the seven-band bank."""
    stages = list(chain)
    position = find_sliders(chain)
    if position is None:
        stages.append(Bank(gains=gains))
    else:
        stages[position] = stages[position].replace(gains=gains, linear_gains=None, enabled=True)
    return chain.with_stages(stages)
