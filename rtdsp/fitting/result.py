"""The result of a fit: a chain, and how near it comes to the target."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import Stage
from rtdsp.fitting.goal import TOP_OCTAVE_HZ, Goal, Uncorrected, within
from rtdsp.public import dataclass_repr


@dataclass(frozen=True, eq=False)
class Side:
    goal: Goal
    stages: tuple[Stage, ...]
    correction: Floats  # in dB at the goal's frequencies, shifted to the level of `goal.wanted`

    @property
    def predicted(self) -> Floats:
        return self.goal.measured + self.correction

    @property
    def top_octave_db(self) -> tuple[float, float] | None:
        """The top octave's mean error, before and after, if it counts mostly by its level."""
        goal = self.goal
        if not goal.rough_top:
            return None
        top = within(goal.hz, TOP_OCTAVE_HZ, goal.span[1])
        before, after = (
            float(error[top].mean() - error[goal.judged].mean())
            for error in (goal.measured - goal.target, self.predicted - goal.target)
        )
        return before, after


@dataclass(frozen=True, eq=False)
class Fit:
    """What `fit` has found.

    chain : The correction, with a gain in front if it would otherwise clip.
    rms_before_db, rms_after_db : The RMS distance from the target, less its mean, in dB.
    uncorrected : The ranges that were left, each with `low_hz`, `high_hz`, `reason` and `side`.
    notices : What was assumed about the input, or seemed wrong with it.
    sides : The curves behind the fit, for both sides together or for left and right.

    >>> rtdsp.save(rtdsp.fit("speaker.txt", room=True).chain, "room.toml")
    """

    chain: Chain
    rms_before_db: float
    rms_after_db: float
    uncorrected: tuple[Uncorrected, ...] = field(repr=False)
    notices: tuple[str, ...]
    sides: tuple[Side, ...] = field(repr=False)

    __repr__ = dataclass_repr


def rms_errors(sides: Sequence[Side], below: float = math.inf) -> tuple[float, float]:
    """Returns the RMS error in dB before and after the correction, over all sides."""
    variances = [
        [
            (curve - side.goal.target)[side.goal.judged & (side.goal.hz <= below)].var()
            for curve in (side.goal.measured, side.predicted)
        ]
        for side in sides
    ]
    before, after = np.sqrt(np.mean(variances, axis=0)).tolist()
    return before, after
