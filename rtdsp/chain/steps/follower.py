from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.steps.banded import BandedStep, GainBand
from rtdsp.design.compat.following import FollowerCurve
from rtdsp.design.core.sections import stack


class SideChainDetector(NamedTuple):
    """One level, read from a weighted mix of `key_channels`, that sets the gain of `channels`."""

    combine: str  # "sum" of the weighted samples; "mean", "min" or "max" of their magnitudes
    key_channels: tuple[int, ...]
    weights: tuple[float, ...]
    channels: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class FollowerBand(GainBand):
    """The detectors read side_chain(x)."""

    curve: FollowerCurve
    detectors: tuple[SideChainDetector, ...]
    detection: str  # one of `following.DETECTORS`, or "decibels", which smooths the level in dB
    # These three are one-pole smoothing coefficients.
    attack: float
    release: float
    averaging: float = 1.0  # for "lowpass" detection
    window: int = 1  # for "rms" and "mean" detection
    # These two are amplitudes, or dB for "decibels" detection.
    initial_level: float = 0.0
    release_floor: float = 0.0  # Below this, the level falls as quickly as it rises.
    lookahead: int = 0


@dataclass(frozen=True, eq=False)
class FollowerStep(BandedStep):
    """The dynamics of LSP, Calf and CamillaDSP, in which attack and release smooth the level.

    With `shelves`, the sound is not split into bands. A shelving filter at each of those angles
    steps from one band's gain to the next, and the first band's dry gain adds the input.
    """

    bands: tuple[FollowerBand, ...]
    shelves: tuple[float, ...] = ()
    resting_shelves: Floats = field(default_factory=lambda: stack([]))
    feedback: bool = False  # whether the detectors read the output, and not the input

    @property
    def sections(self) -> Floats:
        return np.vstack([self.resting_shelves, super().sections])

    def _paths_at_rest(self) -> list[tuple[float, Floats]]:
        if self.shelves:
            return [(self.bands[0].dry, stack([])), (1.0, self.resting_shelves)]
        return super()._paths_at_rest()
