"""Chooses the units that run a circuit's steps."""

import importlib
import itertools
from typing import assert_never

from rtdsp.chain.circuit import Circuit
from rtdsp.chain.steps import Cascade, Convolution, DelayLine, Matrix, NonlinearStep, Parallel, Step
from rtdsp.engine.layout.entries import NONLINEAR_KINDS
from rtdsp.engine.units import nonlinear
from rtdsp.engine.units.bank import BankUnit
from rtdsp.engine.units.base import Unit
from rtdsp.engine.units.cascade import CascadeUnit
from rtdsp.engine.units.convolver import ConvolverUnit
from rtdsp.engine.units.routing import DelayUnit, MixerUnit

# Importing a unit enters it in `NonlinearUnit.of_step`. All are imported now, since a running rtdsp
# may no longer import its own modules once it has been upgraded.
for _kind in NONLINEAR_KINDS:
    importlib.import_module(f"{nonlinear.__name__}.{_kind}")


def units_for(circuit: Circuit, low_latency: bool) -> list[Unit]:
    """The circuit's units, not yet built, without those that would do nothing."""
    units: list[Unit] = []
    for biquads, steps in itertools.groupby(circuit.steps, lambda s: isinstance(s, Cascade)):
        # Successive cascades share one unit, so that their sections fill its vector lanes.
        for group in [list(steps)] if biquads else ([step] for step in steps):
            units += _units(group, units[-1].outputs if units else circuit.inputs, low_latency)
    return [unit for unit in units if unit]


def _units(steps: list[Step], inputs: int, low_latency: bool) -> list[Unit]:
    match step := steps[0]:
        case Cascade():
            return [CascadeUnit([each for each in steps if isinstance(each, Cascade)], inputs)]
        case Parallel():
            return [BankUnit(step, inputs)]
        case Convolution():
            convolver = ConvolverUnit(step, inputs, low_latency)
            others = tuple(c for c in range(inputs) if c not in step.channels)
            return [convolver, DelayUnit(DelayLine(others, convolver.added_latency), inputs)]
        case DelayLine():
            return [DelayUnit(step, inputs)]
        case Matrix():
            return [MixerUnit(step, inputs)]
        case NonlinearStep():
            return [nonlinear.NonlinearUnit.of_step[type(step)](step, inputs)]
        case _:
            assert_never(step)
