from dataclasses import dataclass

from rtdsp.chain.steps.banded import BandedStep, GainBand
from rtdsp.design.levels.dynamics import GainCurve, Timing


@dataclass(frozen=True, eq=False)
class DynamicsBand(GainBand):
    """The detector reads side_chain(filter(x))."""

    curve: GainCurve
    timing: Timing
    # A gate that has opened stays open until the level is `hysteresis` dB below the threshold, and
    # then for `hold` frames more.
    hysteresis: float = 0.0
    hold: int = 0


@dataclass(frozen=True, eq=False)
class DynamicsStep(BandedStep):
    """Our own compressors and gates, in which attack and release smooth the gain."""

    bands: tuple[DynamicsBand, ...]
    linked: bool  # whether all channels share one gain, which the loudest sets
    averaging: float  # the time constant of an RMS detector; 0 for a peak detector
    key_channels: tuple[int, ...] = ()  # the channels that the detector reads, if not `channels`
