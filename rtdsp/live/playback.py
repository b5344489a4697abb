"""The settings that decide what a session plays, and the circuit that they come to on a stream."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from rtdsp.chain.chain import Chain
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.solo import soloed
from rtdsp.live import channel_mapping
from rtdsp.live.protocol.messages import Offer, Wiring

# The most boost allowed for a preset that is reached by browsing or a hot key, and not by name.
TRIAL_BOOST_DB = 12.0

# A trim takes the chain, whether it is bypassed, and the rate, and returns an extra gain in dB.
Trim: TypeAlias = Callable[[Chain, bool, int], float]


@dataclasses.dataclass(frozen=True)
class PlaybackSettings:
    chain: Chain
    bypass: bool = False
    mute: bool = False
    trim: Trim | None = None
    solo: int = 0  # the parametric band that is heard alone, counted from 1; 0 for none
    output_key: str = ""  # With --system, this names the output that the chain belongs to.
    before_trial: Chain | None = None  # While `chain` is on trial, this is the one to go back to.

    @property
    def committed_chain(self) -> Chain:
        """The chain that would play if any trial were cancelled."""
        return self.chain if self.before_trial is None else self.before_trial

    def circuit(self, offer: Offer, wiring: Wiring, adapt: Callable[[Chain], Chain]) -> Circuit:
        """Designs the circuit for one stream. `adapt` adjusts a chain to the desktop's volume."""
        trim_db = self.trim(self.chain, self.bypass, offer.rate) if self.trim else 0.0
        chain = adapt(self.chain)
        if self.solo:
            may_howl = bool(offer.input and not offer.input.monitor)
            inputs = len(wiring.sockets + wiring.played)
            chain = soloed(chain, self.solo, offer.rate, inputs, keep_cuts=may_howl)
        return channel_mapping.fit(chain, offer.rate, wiring, trim_db, self.bypass)


class Audition(NamedTuple):
    """The result of an edit that starts or ends a trial, in which a preset is only previewed."""

    chain: Chain
    trial: bool


Edit: TypeAlias = Callable[[Chain], Chain | Audition]
