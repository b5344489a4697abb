"""Where the notches against feedback go, how deep, and for how long."""

import dataclasses
import math
from collections.abc import Sequence

from rtdsp.chain.chain import Chain
from rtdsp.chain.stages.biquads import Peak
from rtdsp.microphone.howl import Howl

MAX_NOTCHES = 16

_FIRST_DB, _STEP_DB, _DEEPEST_DB = -9.0, -3.0, -24.0
_NARROWEST, _WIDEST = 0.1, 0.5  # octaves
_REACH = 0.1
_SETTLE_SECONDS = 0.2
_HOLD_SECONDS, _LIFT_SECONDS, _LIFT_DB = 60.0, 4.0, 1.0


@dataclasses.dataclass(frozen=True)
class _Notch:
    low: float  # the lowest and highest howl that it answers, in octaves above 1 Hz
    high: float
    gain: float
    cut_at: float
    lift_at: float
    hold: float = _HOLD_SECONDS

    @property
    def stage(self) -> Peak:
        width = _NARROWEST + 1.5 * (self.high - self.low)
        hz = 2 ** ((self.low + self.high) / 2)
        return Peak(freq=round(hz, 1), gain=self.gain, octaves=round(width, 3))

    def distance(self, pitch: float) -> float:
        return max(self.low - pitch, pitch - self.high, 0)

    def span_with(self, pitch: float) -> float:
        return max(self.high, pitch) - min(self.low, pitch)


class HowlNotches:
    """Knows its stages by their values: one that someone else edits or removes is theirs."""

    def __init__(self) -> None:
        self._notches: dict[Peak, _Notch] = {}

    def revise(self, chain: Chain, howls: Sequence[Howl], now: float) -> Chain:
        """The very same chain if nothing has to change. `now` is in seconds."""
        if not howls and all(now < notch.lift_at for notch in self._notches.values()):
            return chain
        old = [stage for stage in self._notches if stage in chain.stages]
        notches = [self._notches[stage] for stage in old]
        for howl in howls:
            _answer(notches, math.log2(howl.hz), now)
        notches = [_lifted(notch, now) for notch in notches]

        stages = list(chain)
        for stage, notch in zip(old, notches, strict=False):
            stages[stages.index(stage)] = notch.stage
        stages += [notch.stage for notch in notches[len(old) :]]
        for notch in notches:
            if notch.gain >= 0:
                stages.remove(notch.stage)
        self._notches = {notch.stage: notch for notch in notches if notch.gain < 0}
        return chain if tuple(stages) == chain.stages else chain.with_stages(stages)


def _answer(notches: list[_Notch], pitch: float, now: float) -> None:
    full = len(notches) == MAX_NOTCHES
    near = [
        index
        for index, notch in enumerate(notches)
        if (full or notch.distance(pitch) < _REACH)
        and _NARROWEST + 1.5 * notch.span_with(pitch) <= _WIDEST
    ]
    fresh = _Notch(pitch, pitch, _FIRST_DB, now, now + _HOLD_SECONDS)
    if near:
        index = min(near, key=lambda index: notches[index].distance(pitch))
        notches[index] = _strengthened(notches[index], pitch, now)
    elif full:
        notches[min(range(MAX_NOTCHES), key=lambda index: notches[index].cut_at)] = fresh
    else:
        notches.append(fresh)


def _strengthened(notch: _Notch, pitch: float, now: float) -> _Notch:
    inside = notch.distance(pitch) < _NARROWEST / 4
    if inside and now < notch.cut_at + _SETTLE_SECONDS:
        return notch
    # A howl that comes back as its notch lifts shows that the notch is still needed.
    hold = notch.hold * 4 if now > notch.cut_at + notch.hold else notch.hold
    gain = max(min(notch.gain + _STEP_DB * inside, _FIRST_DB), _DEEPEST_DB)
    return _Notch(min(notch.low, pitch), max(notch.high, pitch), gain, now, now + hold, hold)


def _lifted(notch: _Notch, now: float) -> _Notch:
    if now < notch.lift_at:
        return notch
    return dataclasses.replace(notch, gain=notch.gain + _LIFT_DB, lift_at=now + _LIFT_SECONDS)
