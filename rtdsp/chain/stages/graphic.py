import itertools
from collections.abc import Sequence

from rtdsp.arrays import Floats
from rtdsp.chain.kinds import FREQUENCY, ListOf
from rtdsp.chain.stage import Notify, SectionStage, key
from rtdsp.chain.stages.bank import MAX_BANDS, SLIDERS, reachable_bands
from rtdsp.design.eq.graphic import CLOSEST_RATIO, STANDARD_CENTERS, graphic_sections
from rtdsp.errors import StageError
from rtdsp.text import counted


class Graphic(SectionStage):
    """An equalizer whose response passes through every slider: 7, 10, 15, 31 or any bands."""

    type = "graphic"
    example = "gains=6,4,2,0,-2,-2,0,2,4,6"

    gains: Sequence[float] = key(SLIDERS, "the sliders")
    centers: Sequence[float] | None = key(
        ListOf(FREQUENCY, MAX_BANDS),
        "the bands' frequencies; standard ones for 7, 10, 15 or 31 gains when absent",
        default=None,
    )

    def _check(self) -> None:
        if self.centers is None and len(self.gains) not in STANDARD_CENTERS:
            raise StageError(
                f"there are no standard centers for {counted(len(self.gains), 'band')}; "
                "give 7, 10, 15 or 31 gains, or give centers too"
            )
        if len(self.gains) != len(self._centers()):
            raise StageError(
                f"gains has {counted(len(self.gains), 'value')} for "
                f"{counted(len(self._centers()), 'band')}; give one for each of the centers"
            )
        for lower, upper in itertools.pairwise(sorted(self._centers())):
            if upper < lower * CLOSEST_RATIO:
                raise StageError(
                    f"the centers {lower:g} and {upper:g} Hz are too close; "
                    f"keep them at least {CLOSEST_RATIO - 1:.0%} apart"
                )

    def _centers(self) -> Sequence[float]:
        return self.centers or STANDARD_CENTERS[len(self.gains)]

    def _sections(self, rate: float, notify: Notify) -> Floats:
        centers = self._centers()
        kept = sorted(reachable_bands(centers, rate, notify), key=centers.__getitem__)
        gains = tuple(self.gains[k] for k in kept)
        return graphic_sections(tuple(centers[k] for k in kept), gains, rate)
