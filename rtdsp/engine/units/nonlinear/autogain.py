"""The automatic gain's state. `kernels/autogain.py` has the method."""

import ctypes
from typing import Annotated, Any, Self

import numpy as np

from rtdsp.chain.steps.autogain import AutogainStep
from rtdsp.design.levels.dynamics import one_pole
from rtdsp.engine.layout.plan import Handover
from rtdsp.engine.layout.units import UnitData
from rtdsp.engine.native.struct import Doubles, Ints, Struct, ints, struct, zeros
from rtdsp.engine.units.base import hand_over_array, hand_over_field
from rtdsp.engine.units.nonlinear import NonlinearUnit

BATCH_FRAMES = 256  # The kernel works on this many frames at a time.
# A tick is 20 ms. These are BS.1770's two windows, and the hop between its gating blocks.
MOMENTARY_TICKS, SHORT_TERM_TICKS, HOP_TICKS = 20, 150, 5
_FALLING_TICKS, _RISING_TICKS, _MUTING_TICKS = 5, 20, 0.25  # time constants


@struct
class AutogainState(Struct):
    gain: float
    target_gain: float
    mute_gain: float  # from 0 to 1
    target_mute_gain: float
    # The present tick so far:
    energy: float
    peak: float
    frames: int
    ticks: int  # all that there have been
    active_ticks: int  # those outside pauses
    block_count: int  # the gating blocks that have passed the absolute gate
    integrated: float  # the integrated loudness as a mean square; 0 if there is none yet
    loudness: float  # as an amplitude, for the meter
    # Ring buffers of the mean square of every tick, and of every active tick:
    all_powers: Annotated[Any, ctypes.c_double * MOMENTARY_TICKS]
    active_powers: Annotated[Any, ctypes.c_double * SHORT_TERM_TICKS]


@struct
class AutogainData(Struct):
    """Most fields are those of `AutogainStep`."""

    channel_count: int
    channels: Ints
    weighting: UnitData
    weighted: Doubles  # the batch, through `weighting`
    tick: int
    target: float
    holds_in_pauses: int
    pause: float
    silence: float
    mutes: int
    range: float
    ceiling: float
    weights: Doubles
    geometric: int
    # One-pole smoothing coefficients:
    falling: float
    rising: float
    muting: float
    history: int
    blocks: Doubles  # a ring buffer of the mean squares of the last `history` gating blocks
    state: AutogainState


class AutogainUnit(NonlinearUnit):
    step: AutogainStep

    def _structures(self) -> list[AutogainData]:
        step = self.step
        data = AutogainData.filled_from(
            (step,),
            channel_count=len(step.channels),
            channels=ints(step.channels),
            weighting=self._inner_filter(step.channels, step.weighting),
            weighted=zeros(BATCH_FRAMES * self.inputs),
            holds_in_pauses=step.pause is not None,
            pause=step.pause or 0.0,
            weights=np.array(step.weights),
            falling=one_pole(_FALLING_TICKS * step.tick),
            rising=one_pole(_RISING_TICKS * step.tick),
            muting=one_pole(_MUTING_TICKS * step.tick),
            blocks=zeros(step.history),
            state=AutogainState(gain=1, target_gain=1, mute_gain=1, target_mute_gain=1),
        )
        return [data]

    def inherit(self, old: Self, same_input: bool) -> list[Handover]:
        before, after = old.structures[0], self.structures[0]
        return [
            hand_over_field(before, after, "state"),
            hand_over_array(before.blocks, after.blocks, min(before.history, after.history)),
            *super().inherit(old, same_input),
        ]
