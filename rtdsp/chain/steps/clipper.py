from dataclasses import dataclass

from rtdsp.arrays import to_db
from rtdsp.chain.steps import NonlinearStep
from rtdsp.design.levels.dynamics import GainCurve

_SOFT_KNEE_DB = 11  # A knee this wide draws the soft clipper's cubic within half a dB.


@dataclass(frozen=True, eq=False)
class ClipperStep(NonlinearStep):
    ceiling: float  # an amplitude
    soft: bool

    is_ceiling = True

    @property
    def curves(self) -> list[GainCurve]:
        return [GainCurve(float(to_db(self.ceiling)), slope=1, knee=_SOFT_KNEE_DB * self.soft)]
