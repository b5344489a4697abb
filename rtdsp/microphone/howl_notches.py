"""Decides where the anti-feedback notches go, how deep they are, and how long they stay."""

import dataclasses
import itertools
import math
from collections.abc import Sequence

from rtdsp.chain.chain import Chain
from rtdsp.chain.stages.biquads import Peak
from rtdsp.microphone.howl import Howl

MAX_NOTCHES = 16

# A deeper notch stops a howl sooner. A suspect needs only a margin of stability.
_CERTAIN_DB, _SUSPECT_DB = -8.0, -5.0
_STEP_DB, _DEEPEST_DB = -2.0, -18.0
# In octaves. A room's peaks lie a few Hz apart, so a narrower notch only moves the howl to another.
_NARROWEST, _REACH = 0.1, 0.05
_NARROWEST_HZ = 35.0  # Howls that are closer than this are detected as one.
_WIDTH_A_SPAN = 1.5
# A howl rings on in the room for a moment after its notch has done its work.
_SETTLE_SECONDS = 0.25
_HOLD_SECONDS, _HOLD_GROWTH = 60.0, 4
_LIFT_DB, _LIFT_SECONDS = 1.0, 4.0


@dataclasses.dataclass(frozen=True)
class _HowlNotch:
    low: float  # the pitches of the lowest and highest howl that it covers, as log2(Hz)
    high: float
    gain: float
    cut_at: float
    hold: float = _HOLD_SECONDS
    lifts: int = 0

    @property
    def stage(self) -> Peak:
        hz = 2 ** ((self.low + self.high) / 2)
        narrowest = max(_NARROWEST, math.log2(1 + _NARROWEST_HZ / hz))
        width = narrowest + _WIDTH_A_SPAN * (self.high - self.low)
        return Peak(freq=round(hz, 1), gain=self.gain, octaves=round(width, 3))

    @property
    def lift_at(self) -> float:
        return self.cut_at + self.hold + self.lifts * _LIFT_SECONDS

    def distance(self, pitch: float) -> float:
        return max(self.low - pitch, pitch - self.high, 0)

    def joined(self, other: "_HowlNotch", now: float) -> "_HowlNotch":
        return _HowlNotch(
            min(self.low, other.low),
            max(self.high, other.high),
            min(self.gain, other.gain),
            now,
            max(self.hold, other.hold),
        )


class HowlNotches:
    """Tracks its notches by value, so a notch that anyone else edits or removes is let go."""

    def __init__(self) -> None:
        self._placed: dict[Peak, _HowlNotch] = {}

    def held(self, chain: Chain) -> list[Peak]:
        return [stage for stage in self._placed if stage in chain.stages]

    def revise(self, chain: Chain, howls: Sequence[Howl], now: float) -> Chain:
        """Adds, deepens and lifts notches, or returns `chain` itself. `now` is in seconds."""
        if not howls and all(now < notch.lift_at for notch in self._placed.values()):
            return chain
        stages, mine = list(chain), self.held(chain)
        places, notches = list(map(stages.index, mine)), [self._placed[stage] for stage in mine]
        for howl in howls:
            _answer(notches, howl, now)

        self._placed, released = {}, set()
        places += range(len(stages), len(stages) + len(notches) - len(mine))
        for place, notch in zip(places, (_lifted(notch, now) for notch in notches), strict=True):
            stages[place : place + 1] = [stage := notch.stage]
            if notch.gain < 0:
                self._placed[stage] = notch
            else:
                released.add(place)
        kept = tuple(stage for place, stage in enumerate(stages) if place not in released)
        return chain if kept == chain.stages else chain.with_stages(kept)


def _answer(notches: list[_HowlNotch], howl: Howl, now: float) -> None:
    pitch = math.log2(howl.hz)
    fresh = _HowlNotch(pitch, pitch, _CERTAIN_DB if howl.certain else _SUSPECT_DB, now)
    nearest = min(notches, key=lambda notch: notch.distance(pitch), default=None)
    if nearest and nearest.distance(pitch) < _REACH:
        if now > nearest.cut_at + _SETTLE_SECONDS:
            notches[notches.index(nearest)] = _strengthened(nearest).joined(fresh, now)
        return
    notches.append(fresh)
    if len(notches) > MAX_NOTCHES:
        _join_closest(notches, now)


def _strengthened(notch: _HowlNotch) -> _HowlNotch:
    if notch.lifts:
        # The notch was being lifted too soon. Restore it, and wait longer the next time.
        gain, hold = notch.gain - notch.lifts * _LIFT_DB, notch.hold * _HOLD_GROWTH
        return dataclasses.replace(notch, gain=gain, hold=hold)
    return dataclasses.replace(notch, gain=max(notch.gain + _STEP_DB, _DEEPEST_DB))


def _join_closest(notches: list[_HowlNotch], now: float) -> None:
    """Makes room by merging the two closest notches. Dropping one would let its howl return."""

    def span(pair: tuple[int, int]) -> float:
        joined = notches[pair[0]].joined(notches[pair[1]], now)
        return joined.high - joined.low

    kept, freed = min(itertools.combinations(range(len(notches)), 2), key=span)
    notches[kept] = notches[kept].joined(notches[freed], now)
    # The others keep their places in the chain, and with them their filters' state.
    notches[freed] = notches[-1]
    notches.pop()


def _lifted(notch: _HowlNotch, now: float) -> _HowlNotch:
    if now < notch.lift_at:
        return notch
    return dataclasses.replace(notch, gain=notch.gain + _LIFT_DB, lifts=notch.lifts + 1)
