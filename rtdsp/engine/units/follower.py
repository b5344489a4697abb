import math
from typing import Self

import numpy as np

from rtdsp.arrays import to_db
from rtdsp.chain.steps import Follow, FollowedBand, Listener
from rtdsp.design.compat import lsp
from rtdsp.design.compat.following import ACTIONS, DETECTORS
from rtdsp.design.levels.dynamics import share_per_frame
from rtdsp.engine.layout.following import (
    FOLLOWER_FRAMES,
    SHELF_SECTIONS,
    Ear,
    FollowedBandData,
    FollowerData,
)
from rtdsp.engine.layout.plan import Carry
from rtdsp.engine.native.struct import array_of, zeros
from rtdsp.engine.native.target import LANES
from rtdsp.engine.units.base import Unit, carry_array, carry_field
from rtdsp.engine.units.inner import InnerUnits

_COMBINATIONS = ("sum", "mean", "min", "max")  # in the layout's order, as DETECTORS is


class FollowerUnit(Unit):
    kernel = "run_follower"

    def __init__(self, step: Follow, inputs: int) -> None:
        values = [value for band in step.bands for value in vars(band).values()]
        filters = [value for value in values if isinstance(value, np.ndarray)]
        settings = (value for value in values if not isinstance(value, np.ndarray))
        super().__init__(inputs, (step.channels, step.shelves, step.feedback, *settings), *filters)
        self._step = step
        self.memory, self.meters = step.latency, len(step.bands)

    def _parts(self) -> list[FollowerData]:
        step = self._step
        self._inner = InnerUnits(self.inputs)
        starts = (0.0, *step.shelves) if step.shelves else [0.0] * len(step.bands)
        self._bands = array_of(FollowedBandData, list(map(self._band, step.bands, starts)))
        data = FollowerData(
            channel_count=len(step.channels),
            channels=np.array(step.channels, dtype=np.int64),
            band_count=len(step.bands),
            bands=self._bands,
            by_shelves=bool(step.shelves),
            feedback=step.feedback,
            hurry=share_per_frame(step.catch_up),
            delay=self._inner.delay(step.channels, step.latency),
            dampings=np.array(2 * lsp.dampings(SHELF_SECTIONS // 2)),
            input=zeros(FOLLOWER_FRAMES * self.inputs),
            work=zeros(FOLLOWER_FRAMES * self.inputs),
            gains=zeros(FOLLOWER_FRAMES + LANES),
            fed_back=zeros(self.inputs),
        )
        return [data]

    def _band(self, band: FollowedBand, start: float) -> FollowedBandData:
        curve, channels = band.curve, self._step.channels
        (side, sign), (knee, closing_knee) = ACTIONS[curve.action], curve.widths
        return FollowedBandData(
            filter=self._inner.filter(channels, band.filter),
            side_chain=self._inner.filter(channels, band.side_chain),
            delay=self._inner.delay(channels, self._step.latency - band.lookahead),
            ear_count=len(band.listeners),
            ears=array_of(Ear, [_ear(listener, band.window) for listener in band.listeners]),
            ear_of=np.argmax([each.turns for each in band.listeners], axis=0).astype(np.int64),
            detector=DETECTORS.index(band.detector),
            window=band.window,
            averaging=band.averaging,
            attack=band.attack,
            release=band.release,
            release_floor=band.release_floor ** (2 if band.detector == "power" else 1),
            switches=curve.switches,
            side=side,
            sign=sign,
            threshold=curve.threshold,
            slope=curve.slope,
            knee=knee,
            range=curve.range,
            span=curve.span,
            hysteresis=curve.hysteresis,
            closing_knee=closing_knee,
            makeup=float(to_db(band.wet)),
            wet=band.wet,
            dry=band.dry,
            shelf=math.tan(start / 2),
            shelf_state=zeros(self._shelf_values),
        )

    @property
    def _shelf_values(self) -> int:
        return 2 * SHELF_SECTIONS * len(self._step.channels)

    def settling(self) -> float:
        return self._inner.settling()

    def inherit(self, old: Self, same_input: bool) -> list[Carry]:
        was, now = old._step, self._step
        if _role(was) != _role(now):
            return []
        carries = self._inner.inherit(old._inner, same_input)
        for before, after in zip(old._bands, self._bands, strict=True):
            if same_input:
                carries.append(
                    carry_array(before.shelf_state, after.shelf_state, self._shelf_values)
                )
            for index in range(after.ear_count):
                source, target = before.ears[index], after.ears[index]
                carries.append(carry_field(source, target, "memory"))
                if before.window == after.window:
                    carries.append(carry_field(source, target, "window"))
                    carries.append(carry_array(source.ring, target.ring, after.window))
        # The level is what is handed on, so the gain suits any new curve. Another input's may not.
        if same_input and _hearing(was) == _hearing(now):
            self.parts[0].hurry = 0
        return carries


def _role(step: Follow) -> object:
    return step.channels, [(band.detector, len(band.listeners)) for band in step.bands]


def _hearing(step: Follow) -> object:
    return [(band.listeners, band.window, band.side_chain.tobytes()) for band in step.bands]


def _ear(listener: Listener, window: int) -> Ear:
    return Ear(
        combine=_COMBINATIONS.index(listener.combine),
        weights=np.array(listener.weights),
        ring=zeros(window),
        values=zeros(FOLLOWER_FRAMES + LANES),
    )
