from typing import Self

import numpy as np

from rtdsp.chain.steps import Cascade, Steer
from rtdsp.design.levels.dynamics import share_per_frame
from rtdsp.engine.layout.following import FOLLOWER_FRAMES, AutogainData, Steering
from rtdsp.engine.layout.plan import Carry
from rtdsp.engine.native.struct import zeros
from rtdsp.engine.units.base import Unit, built, carry_array, carry_field
from rtdsp.engine.units.cascade import CascadeUnit

# Time constants, in ticks.
_FALLING, _RISING, _MUTING = 5, 20, 0.25


class AutogainUnit(Unit):
    kernel = "run_autogain"
    meters = 1

    def __init__(self, step: Steer, inputs: int) -> None:
        settings = (value for value in vars(step).values() if value is not step.weighting)
        super().__init__(inputs, tuple(settings), step.weighting)
        self._step = step

    def _parts(self) -> list[AutogainData]:
        step = self._step
        self._weighting = CascadeUnit([Cascade(step.channels, step.weighting)], self.inputs)
        data = AutogainData(
            channel_count=len(step.channels),
            channels=np.array(step.channels, dtype=np.int64),
            weighting=built(self._weighting),
            work=zeros(FOLLOWER_FRAMES * self.inputs),
            tick=step.tick,
            target=step.target,
            holds=step.pause is not None,
            pause=step.pause or 0.0,
            silence=step.silence,
            mutes=step.mutes,
            range=step.range,
            ceiling=step.ceiling,
            weights=np.array(step.weights),
            geometric=step.geometric,
            falling=share_per_frame(_FALLING * step.tick),
            rising=share_per_frame(_RISING * step.tick),
            muting=share_per_frame(_MUTING * step.tick),
            history=step.history,
            blocks=zeros(step.history),
            state=Steering(gain=1, aim=1, unmuted=1, heard=1),
        )
        return [data]

    def inherit(self, old: Self, same_input: bool) -> list[Carry]:
        was, now = old.parts[0], self.parts[0]
        return [
            carry_field(was, now, "state"),
            carry_array(was.blocks, now.blocks, min(was.history, now.history)),
            *self._weighting.inherit(old._weighting, same_input),
        ]
