"""What `DynamicsStep` and `FollowerStep` share: a sum of bands whose gains follow their levels."""

from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from rtdsp.arrays import Floats, to_db
from rtdsp.chain.steps import NonlinearStep, cascade_response
from rtdsp.design.core import expansion
from rtdsp.design.core.expansion import Expansion
from rtdsp.design.core.sections import require_stable, stack
from rtdsp.design.levels.dynamics import StaticCurve

# The attack of a stage that is added to playing sound. The gain then settles before the crossfade
# lets it be heard, and yet moves too slowly to distort the wave.
CATCH_UP_MS = 1.5


@dataclass(frozen=True, eq=False)
class GainBand:
    """The band puts out (dry + wet·gain)·filter(x). Its detector reads through `side_chain`."""

    curve: StaticCurve
    _: KW_ONLY
    dry: float = 0.0
    wet: float = 1.0
    filter: Floats = field(default_factory=lambda: stack([]))
    side_chain: Floats = field(default_factory=lambda: stack([]))


@dataclass(frozen=True, eq=False)
class BandedStep(NonlinearStep):
    """The bands' filters are inside the step: a circuit has no room for 64 channels of bands."""

    bands: tuple[GainBand, ...]
    rate: float
    _: KW_ONLY
    adds_input: bool = False  # Such a step cannot look ahead.
    latency: int = 0

    def __post_init__(self) -> None:
        for band in self.bands:
            require_stable(band.filter)
            require_stable(band.side_chain)

    @property
    def curves(self) -> list[StaticCurve]:
        return [band.curve for band in self.bands]

    @property
    def sections(self) -> Floats:
        return np.vstack([band.filter for band in self.bands])

    def applied_db(self, reductions: Floats) -> Floats:
        pairs = zip(self.bands, 10 ** (-reductions / 20), strict=True)
        return to_db([self.adds_input + band.dry + band.wet * gain for band, gain in pairs])

    def response(self, angles: Floats, depth: int) -> list[Expansion]:
        gains, paths = zip(*self._paths_at_rest(), strict=True)
        rows = expansion.stacked([cascade_response(sos, angles, depth) for sos in paths])
        (delay,) = super().response(angles, depth)
        return [expansion.in_parallel(rows, np.array(gains)) * delay]

    def _paths_at_rest(self) -> list[tuple[float, Floats]]:
        """The gain and the sections of each parallel path. One with no sections is the input."""
        bands = [(band.dry + band.wet, band.filter) for band in self.bands]
        return [(float(self.adds_input), stack([])), *bands]
