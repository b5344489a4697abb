"""What the units of `DynamicsStep` and `FollowerStep` share."""

from typing import Any, Self

from rtdsp.chain.steps.banded import CATCH_UP_MS, BandedStep
from rtdsp.design.levels.dynamics import one_pole
from rtdsp.engine.layout.plan import Handover
from rtdsp.engine.units.nonlinear import NonlinearUnit

BATCH_FRAMES = 256  # The kernels work on this many frames at a time.


class BandedUnit(NonlinearUnit):
    """Its one structure has `band_count`, `bands` and `catch_up_attack`.

    A new unit's envelopes start from silence, so it would let a burst through. Until the crossfade
    lets it be heard, it therefore uses the quick `catch_up_attack`. That is set to 0 if the
    envelopes that it inherits are right already.
    """

    step: BandedStep

    def settling_frames(self) -> float:
        return max((unit.settling_frames() for unit in self._filters if unit), default=0.0)

    def inherit(self, old: Self, same_input: bool) -> list[Handover]:
        if old._role() != self._role():
            return []
        handovers, data = super().inherit(old, same_input), self.structures[0]
        for index in range(data.band_count):
            bands = old.structures[0].bands[index], data.bands[index]
            handovers += self._inherit_band(old, *bands, same_input)
        if same_input and self._is_caught_up_by(old):
            data.catch_up_attack = 0
        return handovers

    def _catch_up_attack(self) -> float:
        return one_pole(CATCH_UP_MS * self.step.rate / 1000)

    def _role(self) -> object:
        """What two units must have in common for the envelopes of one to be of use to the other."""
        raise NotImplementedError

    def _inherit_band(self, old: Self, before: Any, after: Any, same_input: bool) -> list[Handover]:
        raise NotImplementedError

    def _is_caught_up_by(self, old: Self) -> bool:
        """Whether the envelopes of `old`, on the same input, give this unit the right gain."""
        raise NotImplementedError
