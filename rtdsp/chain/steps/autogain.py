from dataclasses import dataclass

from rtdsp.arrays import Floats
from rtdsp.chain.steps import NonlinearStep
from rtdsp.design.levels.dynamics import AutogainCurve


@dataclass(frozen=True, eq=False)
class AutogainStep(NonlinearStep):
    """One slow gain that brings the loudness to a target. Levels are in LUFS."""

    weighting: Floats  # the sections of the K-weighting filter
    target: float
    pause: float | None  # Quieter sound is left out of the loudness, and the gain is held.
    silence: float  # Below this level the gain is held.
    mutes: bool  # whether sound below `silence` is also muted
    range: float  # the greatest boost, in dB
    ceiling: float  # No boost takes a sample past this amplitude. If it is below 1, nothing does.
    weights: tuple[float, ...]  # These average the momentary, short-term and integrated loudness.
    geometric: bool  # whether that average is geometric, and not arithmetic
    tick: int  # the frames between updates of the gain: a fiftieth of a second
    history: int  # the span of the integrated loudness, in tenths of a second

    @property
    def curves(self) -> list[AutogainCurve]:
        return [AutogainCurve(self.target, self.range)]
