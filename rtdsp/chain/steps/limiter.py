from dataclasses import dataclass

from rtdsp.arrays import to_db
from rtdsp.chain.steps import NonlinearStep
from rtdsp.design.levels.dynamics import GainCurve


@dataclass(frozen=True, eq=False)
class LimiterStep(NonlinearStep):
    """A look-ahead true-peak limiter, with one gain for all its channels."""

    ceiling: float  # an amplitude
    attack: int
    release: float
    latency: int

    is_ceiling = True

    @property
    def curves(self) -> list[GainCurve]:
        return [GainCurve(float(to_db(self.ceiling)), slope=1)]
