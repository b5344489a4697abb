"""From a circuit to a plan, and from one plan to the next."""

import itertools
from collections.abc import Sequence

from rtdsp.chain.circuit import Circuit
from rtdsp.engine.changes import Stretch, stretches, successors
from rtdsp.engine.layout.plan import METER_SLOTS, Handover, PlanData, Segment, UnitList
from rtdsp.engine.layout.units import NO_METER, UnitData
from rtdsp.engine.native.struct import array_of
from rtdsp.engine.units.base import Unit
from rtdsp.engine.units.choose import units_for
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
