"""From a circuit to its units and its plan, and from one plan to the next."""

import importlib
import itertools
from collections.abc import Sequence
from typing import assert_never

from rtdsp.chain.circuit import Circuit
from rtdsp.chain.steps import Cascade, Convolution, DelayLine, Matrix, NonlinearStep, Parallel, Step
from rtdsp.engine.changes import Stretch, stretches, successors
from rtdsp.engine.layout.entries import NONLINEAR_KINDS
from rtdsp.engine.layout.plan import METER_SLOTS, Handover, PlanData, Segment, UnitList
from rtdsp.engine.layout.units import NO_METER, UnitData
from rtdsp.engine.native.struct import array_of
from rtdsp.engine.units import nonlinear
from rtdsp.engine.units.bank import BankUnit
from rtdsp.engine.units.base import Unit
from rtdsp.engine.units.cascade import CascadeUnit
from rtdsp.engine.units.convolver import ConvolverUnit
from rtdsp.engine.units.routing import DelayUnit, MixerUnit
from rtdsp.errors import StageError

FADE_SECONDS = 0.02
# A change never waits longer than this for a new delay line or FIR filter to fill.
_LONGEST_WARM_UP_SECONDS = 1.0
_LONGEST_SETTLING_SECONDS = 0.3


class Plan:
    """A circuit's units, and the crossfade to them from the plan before.

    It keeps the very units that did not change, state and all, and crossfades only the stretches
    that did. It owns everything that `data` points to, the units that it fades out included.
    """

    def __init__(self, circuit: Circuit, low_latency: bool, before: "Plan | None") -> None:
        self.circuit = circuit
        # This is only an address, since a reference would keep every earlier plan alive.
        self.predecessor: int = before.data.address if before else 0
        self._previous_units: list[Unit] = before.units if before else []
        compared = stretches(self._previous_units, units_for(circuit, low_latency))
        self.units: list[Unit] = []
        for old, new in compared:
            self.units += old if new is None else new
        self.latency = circuit.latency + sum(unit.added_latency for unit in self.units)
        *slots, meter_count = itertools.accumulate((unit.meters for unit in self.units), initial=0)
        self._first_meters = dict(zip(map(id, self.units), slots, strict=True))
        self._handovers: list[Handover] = []
        self._warm_up_frames = 0
        segments = [self._segment(stretch) for stretch in compared]

        self.data: PlanData = PlanData(self._list(self.units), min(meter_count, METER_SLOTS))
        if before and any(segment.fades for segment in segments):
            fade = max(1, round(FADE_SECONDS * circuit.rate))
            warm_up = min(
                self._warm_up_frames + fade, round(_LONGEST_WARM_UP_SECONDS * circuit.rate)
            )
            self.data.segment_count = len(segments)
            self.data.segments = array_of(Segment, segments)
            self.data.handover_count = len(self._handovers)
            self.data.handovers = array_of(Handover, self._handovers)
            self.data.fade, self.data.warm_up = fade, warm_up if self._warm_up_frames else 0

    def _segment(self, stretch: Stretch) -> Segment:
        """Builds the stretch's new units, and describes the stretch to the audio thread."""
        old, new = stretch
        if new is None:
            return Segment(fades=False, new=self._list(old))
        try:
            for unit in new:
                unit.build()
        except MemoryError:
            raise StageError(
                "this machine has too little memory for the chain; shorten its delays and responses"
            ) from None
        fill_frames = sum(unit.fill_frames for unit in new)
        if fill_frames:
            # The input of such a stretch is faded in from silence, which the old filters' state
            # would not match. So the new filters inherit none, and get time to settle instead.
            settling = max(unit.settling_frames() for unit in new)
            longest = _LONGEST_SETTLING_SECONDS * self.circuit.rate
            self._warm_up_frames += fill_frames + round(min(settling, longest))
        # Envelopes are inherited whatever the input; see `Unit.inherit`.
        for was, now, same_input in successors(old, new):
            self._handovers += now.inherit(was, same_input and not fill_frames)
        either = new or old
        widths = either[0].inputs, either[-1].outputs
        fades, fades_input = True, fill_frames > 0
        return Segment(fades, fades_input, *widths, self._list(old), self._list(new))

    def _list(self, units: Sequence[Unit]) -> UnitList:
        data = [unit.data(self._first_meters.get(id(unit), NO_METER)) for unit in units]
        return UnitList(len(data), array_of(UnitData, data))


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
