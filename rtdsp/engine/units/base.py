"""What every unit has in common, and the ways in which one hands its state to its successor."""

import ctypes
from collections.abc import Hashable
from typing import Any, Self

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.engine.layout.plan import Handover
from rtdsp.engine.layout.units import NO_METER, MeterReading, UnitData
from rtdsp.engine.native.library import library
from rtdsp.engine.native.struct import Struct, array_of

# The frequencies at which two units' responses are compared, in radians a sample.
PROBE_ANGLES = np.geomspace(1e-4, 3.1, 48)


class Unit:
    """A step together with the coefficients and state that its kernel works on.

    Units that are equal make the same sound, so a new plan can keep the old one's unit, state and
    all. A unit allocates nothing until `build`, and is false if it would leave the sound alone.
    """

    kernel: str  # the name of its entry point in the machine code
    meters = 0  # the number of readings that its kernel gives
    fill_frames = 0  # A new unit puts out too little to be used until it has run for this long.
    added_latency = 0  # in frames, beyond the latency of its step

    def __init__(self, inputs: int, settings: Hashable, *arrays: Floats) -> None:
        """`settings` and `arrays` must hold all that shapes the sound: equality goes by them."""
        self.inputs = self.outputs = inputs
        self._identity = (self.kernel, inputs, settings, *(array.shape for array in arrays))
        self._arrays = arrays

    def __hash__(self) -> int:
        return hash(self._identity)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Unit)
            and self._identity == other._identity
            and all(
                mine is theirs or np.array_equal(mine, theirs)
                for mine, theirs in zip(self._arrays, other._arrays, strict=True)
            )
        )

    def build(self) -> None:
        """Allocates the unit's coefficients and its state, which starts from silence."""
        structures = self._structures()
        self.structures = array_of(type(structures[0]), structures)
        self._readings = (MeterReading * self.meters)()

    def data(self, first_meter: int = NO_METER) -> UnitData:
        """The kernel's first argument. It points into this unit, which must outlive it."""
        kernel, address = library().address(self.kernel), ctypes.addressof(self.structures)
        metering = first_meter, 1.0, self.meters, self._readings
        return UnitData(kernel, self.inputs, len(self.structures), address, *metering)

    def inherit(self, old: Self, same_input: bool) -> list[Handover]:
        """The state to take over from the unit that this one replaces.

        `same_input` says whether both get much the same sound. A filter's state is safe to take
        over only then, but an envelope always is.
        """
        return []

    def magnitudes(self) -> Floats | None:
        """Each channel's gain at the `PROBE_ANGLES`, or None if that is not quick to work out."""
        return None

    def settling_frames(self) -> float:
        """How long the unit's slowest resonance takes to build up."""
        return 0.0

    def _structures(self) -> list[Any]:
        """Fills in the C structures that the kernel reads: one, or one for each channel or pass."""
        raise NotImplementedError


def hand_over_array(old: Any, new: Any, count: int) -> Handover:
    """Copies `count` values from what one pointer field points to, to what another does."""
    return Handover(count, ctypes.addressof(old.contents), 1, ctypes.addressof(new.contents), 1)


def hand_over_field(old: Struct, new: Struct, field: str) -> Handover:
    """Copies one field of a structure: a number, or an array or structure that is held in place."""
    count = getattr(type(new), field).size // 8
    return Handover(count, old.address_of(field), 1, new.address_of(field), 1)
