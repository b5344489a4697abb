import ctypes
from collections.abc import Hashable
from typing import Any, Self

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.engine.layout.plan import Carry
from rtdsp.engine.layout.units import Unit
from rtdsp.engine.native.struct import array_of

# Where units are compared, in radians a sample.
PROBES = np.geomspace(1e-4, 3.1, 48)


class Recipe:
    """How to make one unit. Two that are equal make the same sound, so plans can share the unit."""

    kind: int
    # Frames for which a new unit puts out too little to be heard in the old one's place.
    memory = 0

    def __init__(self, inputs: int, identity: Hashable, *arrays: Floats) -> None:
        self.inputs = self.outputs = inputs
        self._identity = (self.kind, inputs, identity, *(array.shape for array in arrays))
        self._arrays = arrays

    def __hash__(self) -> int:
        return hash(self._identity)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Recipe)
            and self._identity == other._identity
            and all(
                mine is theirs or np.array_equal(mine, theirs)
                for mine, theirs in zip(self._arrays, other._arrays, strict=True)
            )
        )

    def build(self) -> Unit:
        """A unit in silence. The recipe remembers where its state is."""
        parts = self._parts()
        self._array = array_of(type(parts[0]), parts)
        self.unit = Unit(self.kind, self.inputs, len(parts), ctypes.addressof(self._array))
        return self.unit

    def inherit(self, old: Self) -> list[Carry]:
        """What state this unit can take over from the one that it replaces."""
        return []

    def levels(self) -> Floats | None:
        """Each channel's gain at the `PROBES`, where that is quick to tell."""
        return None

    def settling(self) -> float:
        """The frames that its slowest resonance takes to build up."""
        return 0.0

    def _parts(self) -> list[Any]:
        raise NotImplementedError
