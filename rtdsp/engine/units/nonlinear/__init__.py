"""The units of the steps that are not linear. They need no list: each module here is one kind.

The module NAME holds a subclass of `NonlinearUnit` and the structures that it fills in. Its kernel
is `run_NAME` in `kernels/NAME.py`. A module whose name starts with an underscore is shared code.
"""

import inspect
from collections.abc import Hashable
from typing import ClassVar, Self

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.steps import Cascade, DelayLine, NonlinearStep
from rtdsp.engine.layout.plan import Handover
from rtdsp.engine.layout.units import UnitData
from rtdsp.engine.units.base import Unit
from rtdsp.engine.units.cascade import CascadeUnit
from rtdsp.engine.units.routing import DelayUnit


class NonlinearUnit(Unit):
    """A subclass says which step it runs by its annotation of `step`, and writes `_structures`."""

    of_step: ClassVar[dict[type[NonlinearStep], type["NonlinearUnit"]]] = {}
    step: NonlinearStep

    def __init_subclass__(cls) -> None:
        cls.kernel = "run_" + cls.__module__.rpartition(".")[2]
        cls.of_step[inspect.get_annotations(cls)["step"]] = cls

    def __init__(self, step: NonlinearStep, inputs: int) -> None:
        super().__init__(inputs, _settings(step))
        self.step, self.meters, self.fill_frames = step, len(step.curves), step.latency
        self._filters: list[CascadeUnit] = []
        self._delays: list[DelayUnit] = []

    def inherit(self, old: Self, same_input: bool) -> list[Handover]:
        """Takes over the state of the inner filters, of which both units must have as many."""
        handovers: list[Handover] = []
        for before, after in zip(old._filters, self._filters, strict=True):
            handovers += after.inherit(before, same_input) if before and after else []
        return handovers

    def _inner_filter(self, channels: tuple[int, ...], sos: Floats) -> UnitData:
        """A filter that this unit owns, and that its kernel runs with `run_inner`."""
        self._filters.append(CascadeUnit([Cascade(channels, sos)], self.inputs))
        return _built(self._filters[-1])

    def _inner_delay(self, channels: tuple[int, ...], frames: int) -> UnitData:
        """A delay line that this unit owns, and that its kernel runs with `run_inner`."""
        self._delays.append(DelayUnit(DelayLine(channels, frames), self.inputs))
        return _built(self._delays[-1])


def _built(unit: Unit) -> UnitData:
    """A unit that would do nothing becomes empty data, which `run_inner` skips."""
    if not unit:
        return UnitData()
    unit.build()
    return unit.data()


def _settings(value: object) -> Hashable:
    """Every value in a step, so that no change of a key can go unnoticed."""
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, tuple):
        return tuple(map(_settings, value))
    return _settings(tuple(vars(value).values())) if hasattr(value, "__dict__") else value
