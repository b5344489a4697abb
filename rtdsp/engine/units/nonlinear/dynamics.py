"""The state of our own compressors and gates. `kernels/dynamics_detector.py` has the method."""

import ctypes
from typing import Annotated, Any, Self

from rtdsp.arrays import from_db
from rtdsp.chain.steps.dynamics import DynamicsBand, DynamicsStep
from rtdsp.design.levels.dynamics import one_pole
from rtdsp.engine.layout.plan import Handover
from rtdsp.engine.layout.units import UnitData
from rtdsp.engine.native.struct import Doubles, Ints, Struct, array_of, ints, struct, zeros
from rtdsp.engine.native.target import LANES
from rtdsp.engine.units.base import hand_over_array, hand_over_field
from rtdsp.engine.units.nonlinear._banded import BATCH_FRAMES, BandedUnit

_LARGEST_SAFE_MAKEUP_RISE = from_db(1.1)


@struct
class DynamicsEnvelope(Struct):
    """A detector's state, in terms that stay valid under another threshold, ratio or time."""

    window_age: int  # the frames since the present peak-hold window began
    open_frames: int  # how much longer a gate stays open if no more sound comes
    # The release smoother, the attack smoother, and the peaks of this window and the last. Each is
    # a reduction in dB, times the band's `side`.
    reductions: Annotated[Any, ctypes.c_double * 4]


@struct
class DynamicsDetector(Struct):
    """It reads the level of the `key_channels`, and sets one gain for the `channels`."""

    key_count: int
    key_channels: Ints
    channel_count: int
    channels: Ints
    powers: Doubles  # each key channel's mean square
    values: Doubles  # one for each frame, and a vector to spare: first levels, and in the end gains
    envelope: DynamicsEnvelope


@struct
class DynamicsBandData(Struct):
    """Most fields are those of a `DynamicsBand`, of its curve and of its timing."""

    filter: UnitData
    side_chain: UnitData
    lookahead: UnitData
    detector_count: int
    detectors: Annotated[Any, ctypes.POINTER(DynamicsDetector)]
    side: float  # 1 if the band acts above the threshold, and -1 if below
    threshold: float
    slope: float
    knee: float
    knee_curvature: float
    range: float
    # One-pole smoothing coefficients:
    averaging: float  # 0 for a peak detector
    attack: float
    release: float
    release_onset: float
    peak_hold: int
    # A gate opens and closes at these amplitudes.
    opens_at: float
    closes_at: float
    hold: int
    dry: float
    wet: float


@struct
class DynamicsData(Struct):
    band_count: int
    bands: Annotated[Any, ctypes.POINTER(DynamicsBandData)]
    splits: int  # 0 if the only band is the whole sound, which can then be scaled in place
    adds_input: int
    catch_up_attack: float
    # A batch each:
    input: Doubles
    band_signal: Doubles
    key_signal: Doubles  # the band, through its side-chain filter


class DynamicsUnit(BandedUnit):
    step: DynamicsStep

    def _structures(self) -> list[DynamicsData]:
        step = self.step
        bands = array_of(DynamicsBandData, [self._band(band) for band in step.bands])
        splits = step.adds_input or len(bands) > 1 or len(step.sections) > 0
        buffers = [zeros(BATCH_FRAMES * self.inputs) for _ in range(3)]
        catch_up = self._catch_up_attack()
        return [DynamicsData(len(bands), bands, splits, step.adds_input, catch_up, *buffers)]

    def _band(self, band: DynamicsBand) -> DynamicsBandData:
        step, curve, timing = self.step, band.curve, band.timing
        groups = [step.channels] if step.linked else [(channel,) for channel in step.channels]
        detectors = [_detector(step.key_channels or group, group, band) for group in groups]
        return DynamicsBandData.filled_from(
            (band, curve, timing),
            filter=self._inner_filter((*step.channels, *step.key_channels), band.filter),
            side_chain=self._inner_filter(step.key_channels or step.channels, band.side_chain),
            lookahead=self._inner_delay(step.channels, step.latency),
            detector_count=len(detectors),
            detectors=array_of(DynamicsDetector, detectors),
            side=-1 if curve.expands else 1,
            knee_curvature=0.5 / curve.knee if curve.knee else 0,
            averaging=one_pole(step.averaging) if step.averaging else 0,
            attack=one_pole(timing.attack),
            release=one_pole(timing.release),
            release_onset=one_pole(timing.release_onset),
            opens_at=from_db(curve.threshold),
            closes_at=from_db(curve.threshold - band.hysteresis),
        )

    def _role(self) -> object:
        # A gate's envelope is of no use to a compressor, nor is one band's to another.
        return self.step.adds_input, [band.curve.expands for band in self.step.bands]

    def _routing(self) -> object:
        return self.step.channels, self.step.key_channels, self.step.linked

    def _inherit_band(self, old: Self, before: Any, after: Any, same_input: bool) -> list[Handover]:
        handovers = []
        for index in range(after.detector_count):
            source = before.detectors[min(index, before.detector_count - 1)]
            target = after.detectors[index]
            handovers.append(hand_over_field(source, target, "envelope"))
            if old._routing() == self._routing():
                handovers.append(hand_over_array(source.powers, target.powers, target.key_count))
        return handovers

    def _is_caught_up_by(self, old: Self) -> bool:
        # The old reduction suited the old make-up gain. With much more, it would let out a burst.
        pairs = zip(old.step.bands, self.step.bands, strict=True)
        safe = all(after.wet <= _LARGEST_SAFE_MAKEUP_RISE * before.wet for before, after in pairs)
        same_detection = bool(old.step.averaging) == bool(self.step.averaging)
        return safe and same_detection and old._routing() == self._routing()


def _detector(
    key_channels: tuple[int, ...], channels: tuple[int, ...], band: DynamicsBand
) -> DynamicsDetector:
    in_silence = -band.curve.range if band.curve.expands and band.curve.slope else 0.0
    return DynamicsDetector(
        key_count=len(key_channels),
        key_channels=ints(key_channels),
        channel_count=len(channels),
        channels=ints(channels),
        powers=zeros(len(key_channels)),
        values=zeros(BATCH_FRAMES + LANES),
        envelope=DynamicsEnvelope(reductions=(in_silence,) * 4),
    )
