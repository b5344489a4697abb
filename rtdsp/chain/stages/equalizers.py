"""The two equalizers with sliders: the parallel bank, and the exact graphic equalizer."""

import itertools
from collections.abc import Sequence

import numpy as np

from rtdsp.arrays import Floats, from_db
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.kinds import FREQUENCY, ListOf, Number
from rtdsp.chain.stage import Notify, SectionStage, Stage, key
from rtdsp.chain.steps import Parallel
from rtdsp.design.core.sections import require_stable, stack
from rtdsp.design.eq.bank import CENTERS, bandpass
from rtdsp.design.eq.graphic import CLOSEST_RATIO, STANDARD_CENTERS, graphic_sections
from rtdsp.errors import StageError
from rtdsp.text import counted

MAX_BANDS = 128
SLIDER_DB = 24
SLIDERS = ListOf(Number(-SLIDER_DB, SLIDER_DB, "dB"), MAX_BANDS)


class Bank(Stage):
    """The seven-band equalizer: Butterworth band-passes in parallel, added to the input."""

    type = "bank"
    example = "gains=6,3,0,0,0,3,6"

    gains: Sequence[float] | None = key(SLIDERS, "the sliders", default=None)
    linear_gains: Sequence[float] | None = key(
        ListOf(Number(-1000, 1000), MAX_BANDS),
        "in place of gains: how much of each band is added",
        default=None,
    )
    centers: Sequence[float] = key(
        ListOf(FREQUENCY, MAX_BANDS), "the bands' frequencies", default=CENTERS
    )
    bandwidths: Sequence[float] | None = key(
        ListOf(FREQUENCY, MAX_BANDS), "3 dB widths; half of each center when absent", default=None
    )

    def _check(self) -> None:
        self._at_most_one("gains", "linear_gains")
        for name in ("gains", "linear_gains", "bandwidths"):
            values = getattr(self, name)
            if values is not None and len(values) != len(self.centers):
                raise StageError(
                    f"{name} has {counted(len(values), 'value')} for "
                    f"{counted(len(self.centers), 'band')}; give one for each of the centers"
                )

    def _weights(self) -> Sequence[float]:
        if self.gains is not None:
            return [from_db(gain) - 1 for gain in self.gains]
        return self.linear_gains or [0.0] * len(self.centers)

    def _widths(self) -> Sequence[float]:
        return self.bandwidths or [center / 2 for center in self.centers]

    def _realize(self, circuit: Circuit, channels: tuple[int, ...], notify: Notify) -> None:
        widths = self._widths()
        kept = reachable_bands(self.centers, circuit.rate, notify)
        bands = stack([bandpass(self.centers[k], widths[k], circuit.rate) for k in kept])
        require_stable(bands)
        circuit.add(Parallel(channels, bands, np.array(self._weights(), float)[kept]))


def reachable_bands(centers: Sequence[float], rate: float, notify: Notify) -> list[int]:
    """The positions of the centers below Nyquist, with a notice for the rest."""
    left_out = [f"{center:g}" for center in centers if center >= rate / 2]
    if left_out:
        notify(
            f"left out the {'band' if len(left_out) == 1 else 'bands'} at "
            f"{', '.join(left_out)} Hz, since a rate of {rate:g} Hz ends at {rate / 2:g} Hz"
        )
    return [position for position, center in enumerate(centers) if center < rate / 2]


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
