from dataclasses import astuple
from typing import Self

import numpy as np

from rtdsp.arrays import from_db
from rtdsp.chain.steps import DynamicBand, Dynamics
from rtdsp.design.levels.dynamics import share_per_frame
from rtdsp.engine.layout.dynamics import DYNAMICS_FRAMES, Band, Detector, DynamicsData, Envelope
from rtdsp.engine.layout.plan import Carry
from rtdsp.engine.native.struct import array_of, zeros
from rtdsp.engine.native.target import LANES
from rtdsp.engine.units.base import Unit, carry_array, carry_field
from rtdsp.engine.units.inner import InnerUnits

_LARGEST_GENTLE_RISE = from_db(1.1)


class DynamicsUnit(Unit):
    kernel = "run_dynamics"

    def __init__(self, step: Dynamics, inputs: int) -> None:
        settings = [(band.curve, band.timing, band.dry, band.wet) for band in step.bands]
        shared = step.channels, step.keys, step.linked, step.averaging, step.latch, step.adds
        filters = (sos for band in step.bands for sos in (band.filter, band.side_chain))
        super().__init__(inputs, (*shared, step.latency, *settings), *filters)
        self._step = step
        self.memory, self.meters = step.latency, len(step.bands)

    def _parts(self) -> list[DynamicsData]:
        step = self._step
        self._inner = InnerUnits(self.inputs)
        self._bands = array_of(Band, [self._band(band) for band in step.bands])
        buffers = [zeros(DYNAMICS_FRAMES * self.inputs) for _ in range(3)]
        splits = step.adds or len(step.bands) > 1 or len(step.sections) > 0
        hurry = share_per_frame(step.catch_up)
        return [DynamicsData(len(step.bands), self._bands, splits, step.adds, hurry, *buffers)]

    def _band(self, band: DynamicBand) -> Band:
        step, curve, timing = self._step, band.curve, band.timing
        groups = [step.channels] if step.linked else [(channel,) for channel in step.channels]
        detectors = [_detector(step.keys or group, group, band) for group in groups]
        hysteresis, hold = astuple(step.latch)
        return Band(
            filter=self._inner.filter((*step.channels, *step.keys), band.filter),
            side_chain=self._inner.filter(step.keys or step.channels, band.side_chain),
            delay=self._inner.delay(step.channels, step.latency),
            detector_count=len(detectors),
            detectors=array_of(Detector, detectors),
            side=-1 if curve.expands else 1,
            threshold=curve.threshold,
            slope=curve.slope,
            knee=curve.knee,
            bend=0.5 / curve.knee if curve.knee else 0,
            range=curve.range,
            averaging=share_per_frame(step.averaging) if step.averaging else 0,
            attack=share_per_frame(timing.attack),
            release=share_per_frame(timing.release),
            rounding=share_per_frame(timing.rounding),
            crest=timing.crest,
            opens_at=from_db(curve.threshold),
            closes_at=from_db(curve.threshold - hysteresis),
            hold=hold,
            dry=band.dry,
            wet=band.wet,
        )

    def settling(self) -> float:
        return self._inner.settling()

    def inherit(self, old: Self, same_input: bool) -> list[Carry]:
        was, now = old._step, self._step
        if _role(was) != _role(now):
            return []
        carries = self._inner.inherit(old._inner, same_input)
        same_hearing = all(
            getattr(was, name) == getattr(now, name) for name in ("channels", "keys", "linked")
        )
        for before, after in zip(old._bands, self._bands, strict=True):
            for index in range(after.detector_count):
                source = before.detectors[min(index, before.detector_count - 1)]
                target = after.detectors[index]
                carries.append(carry_field(source, target, "envelope"))
                if same_hearing:
                    carries.append(carry_array(source.powers, target.powers, target.key_count))
        # The old reduction was made for the old make-up gain; under much more it would be a burst.
        pairs = zip(was.bands, now.bands, strict=True)
        gentle = all(new.wet <= _LARGEST_GENTLE_RISE * each.wet for each, new in pairs)
        if same_input and same_hearing and gentle and bool(was.averaging) == bool(now.averaging):
            self.parts[0].hurry = 0
        return carries


def _role(step: Dynamics) -> object:
    """A gate's envelope is of no use to a compressor, nor one band's to another."""
    return step.adds, [band.curve.expands for band in step.bands]


def _detector(keys: tuple[int, ...], channels: tuple[int, ...], band: DynamicBand) -> Detector:
    in_silence = -band.curve.range if band.curve.expands and band.curve.slope else 0.0
    return Detector(
        key_count=len(keys),
        keys=np.array(keys, dtype=np.int64),
        channel_count=len(channels),
        channels=np.array(channels, dtype=np.int64),
        powers=zeros(len(keys)),
        values=zeros(DYNAMICS_FRAMES + LANES),
        envelope=Envelope(followers=(in_silence,) * 4),
    )
