"""What is to be heard, and the circuit that plays it on a given stream."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from rtdsp.chain.chain import Chain
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.solo import soloed
from rtdsp.live import channel_mapping
from rtdsp.live.protocol.messages import Offer, Wiring

# The most boost for a preset that nobody asked for, but that a cursor or a hot key has come to.
TRIAL_BOOST_DB = 12.0

# From the chain, whether it is bypassed, and the rate: dB of gain that is no part of the chain.
Trim: TypeAlias = Callable[[Chain, bool, int], float]


@dataclasses.dataclass(frozen=True)
class PlaybackSettings:
    chain: Chain
    bypass: bool = False
    mute: bool = False
    trim: Trim | None = None
    solo: int = 0  # the parametric band that is heard alone, from 1; no part of the chain
    output_key: str = ""  # With --system, this names the output that the chain belongs to.
    before_trial: Chain | None = (
        None  # While `chain` is only being tried, this is the one to go back to.
    )

    def circuit(self, offer: Offer, wired: Wiring, adapt: Callable[[Chain], Chain]) -> Circuit:
        """`adapt` gives the chain as it is to be played at the desktop's volume."""
        trim_db = self.trim(self.chain, self.bypass, offer.rate) if self.trim else 0.0
        chain = adapt(self.chain)
        if self.solo:
            may_howl = bool(offer.input and not offer.input.monitor)
            inputs = len(wired.sockets + wired.played)
            chain = soloed(chain, self.solo, offer.rate, inputs, keep_cuts=may_howl)
        return channel_mapping.fit(chain, offer.rate, wired, trim_db, self.bypass)


class Audition(NamedTuple):
    """An edit's result that also says whether the chain is only being tried, or is to stay."""

    chain: Chain
    trial: bool


Edit: TypeAlias = Callable[[Chain], Chain | Audition]
