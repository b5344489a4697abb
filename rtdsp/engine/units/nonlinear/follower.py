"""The state of other programs' dynamics. `kernels/follower_detector.py` has the method."""

import ctypes
import math
from typing import Annotated, Any, Self

import numpy as np

from rtdsp.arrays import to_db
from rtdsp.chain.steps.follower import FollowerBand, FollowerStep, SideChainDetector
from rtdsp.design.compat import lsp
from rtdsp.design.compat.following import ACTIONS
from rtdsp.engine.layout.plan import Handover
from rtdsp.engine.layout.units import UnitData
from rtdsp.engine.native.struct import Doubles, Ints, Struct, array_of, ints, struct, zeros
from rtdsp.engine.native.target import LANES
from rtdsp.engine.units.base import hand_over_array, hand_over_field
from rtdsp.engine.units.nonlinear._banded import BATCH_FRAMES, BandedUnit

_COMBINATIONS = ("sum", "mean", "min", "max")
SUM, MEAN, MINIMUM, MAXIMUM = range(4)
_DETECTIONS = ("peak", "rms", "mean", "lowpass", "power", "decibels")
PEAK, RMS, MEAN_MAGNITUDE, LOWPASS, POWER, DECIBELS = range(6)
SHELF_SECTIONS = 4


@struct
class FollowerEnvelope(Struct):
    """A detector's state, in terms that stay valid under another threshold, ratio or time."""

    level: float
    average: float  # the smoother of LOWPASS detection
    open: int  # whether a gate is open, and so follows its closing curve


@struct
class SlidingWindow(Struct):
    position: int
    total: float
    fresh_total: (
        float  # the sum since `position` was 0. It replaces `total`, so no error builds up.
    )


@struct
class FollowerDetector(Struct):
    combine: int
    key_count: int
    key_channels: Ints
    weights: Doubles
    ring: Doubles  # the values in the sliding window
    values: Doubles  # one for each frame, and a vector to spare: first levels, and in the end gains
    envelope: FollowerEnvelope
    window: SlidingWindow


@struct
class FollowerBandData(Struct):
    """Most fields are those of a `FollowerBand` and of its curve."""

    filter: UnitData
    side_chain: UnitData
    side_chain_delay: UnitData  # needed if another band looks further ahead
    detector_count: int
    detectors: Annotated[Any, ctypes.POINTER(FollowerDetector)]
    detector_of_channel: Ints
    detection: int
    window: int
    averaging: float
    attack: float
    release: float
    release_floor: float
    switches: int
    side: float  # 1 if the band acts above the threshold, and -1 if below
    sign: float  # 1 if it boosts, and -1 if it cuts
    threshold: float
    slope: float
    knee: float
    range: float
    span: float
    hysteresis: float
    closing_knee: float
    makeup: float  # `wet`, in dB
    wet: float
    dry: float
    shelf_tuning: float  # tan(ω/2) at the band's lower edge
    shelf_state: Doubles  # two integrators for each section of each channel


@struct
class FollowerData(Struct):
    channel_count: int
    channels: Ints
    band_count: int
    bands: Annotated[Any, ctypes.POINTER(FollowerBandData)]
    by_shelves: int
    feedback: int
    catch_up_attack: float
    lookahead: UnitData
    shelf_dampings: Doubles  # 1/Q of each section of a shelf
    # A batch each:
    input: Doubles
    work: Doubles  # first a band's side chain, and later its sound
    gains: Doubles
    last_output: Doubles  # one frame, without make-up gain, for `feedback`


class FollowerUnit(BandedUnit):
    step: FollowerStep

    def _structures(self) -> list[FollowerData]:
        step = self.step
        edges = (0.0, *step.shelves) if step.shelves else [0.0] * len(step.bands)
        data = FollowerData(
            channel_count=len(step.channels),
            channels=ints(step.channels),
            band_count=len(step.bands),
            bands=array_of(FollowerBandData, list(map(self._band, step.bands, edges))),
            by_shelves=bool(step.shelves),
            feedback=step.feedback,
            catch_up_attack=self._catch_up_attack(),
            lookahead=self._inner_delay(step.channels, step.latency),
            shelf_dampings=np.array(2 * lsp.dampings(SHELF_SECTIONS // 2)),
            input=zeros(BATCH_FRAMES * self.inputs),
            work=zeros(BATCH_FRAMES * self.inputs),
            gains=zeros(BATCH_FRAMES + LANES),
            last_output=zeros(self.inputs),
        )
        return [data]

    def _band(self, band: FollowerBand, lower_edge: float) -> FollowerBandData:
        curve, channels = band.curve, self.step.channels
        (side, sign), (knee, closing_knee) = ACTIONS[curve.action], curve.widths
        detector_of = {c: index for index, each in enumerate(band.detectors) for c in each.channels}
        return FollowerBandData.filled_from(
            (band, curve),
            filter=self._inner_filter(channels, band.filter),
            side_chain=self._inner_filter(channels, band.side_chain),
            side_chain_delay=self._inner_delay(channels, self.step.latency - band.lookahead),
            detector_count=len(band.detectors),
            detectors=array_of(FollowerDetector, [_detector(d, band) for d in band.detectors]),
            detector_of_channel=ints([detector_of[channel] for channel in channels]),
            detection=_DETECTIONS.index(band.detection),
            release_floor=band.release_floor ** (2 if band.detection == "power" else 1),
            side=side,
            sign=sign,
            knee=knee,
            closing_knee=closing_knee,
            makeup=float(to_db(band.wet)),
            shelf_tuning=math.tan(lower_edge / 2),
            shelf_state=zeros(2 * SHELF_SECTIONS * len(channels)),
        )

    def _role(self) -> object:
        # CamillaDSP's one level is worth keeping even when it is applied to other channels.
        channels = self.step.bands[0].detection != "decibels" and self.step.channels
        return channels, [(band.detection, len(band.detectors)) for band in self.step.bands]

    def _side_chains(self) -> object:
        return [(b.detectors, b.window, b.side_chain.tobytes()) for b in self.step.bands]

    def _inherit_band(self, old: Self, before: Any, after: Any, same_input: bool) -> list[Handover]:
        handovers, count = [], 2 * SHELF_SECTIONS * len(self.step.channels)
        if same_input and old.step.channels == self.step.channels:
            handovers.append(hand_over_array(before.shelf_state, after.shelf_state, count))
        for index in range(after.detector_count):
            source, target = before.detectors[index], after.detectors[index]
            handovers.append(hand_over_field(source, target, "envelope"))
            if before.window == after.window:
                handovers.append(hand_over_field(source, target, "window"))
                handovers.append(hand_over_array(source.ring, target.ring, after.window))
        return handovers

    def _is_caught_up_by(self, old: Self) -> bool:
        # What is inherited is a level, not a gain, so it suits any new curve.
        return old._side_chains() == self._side_chains()


def _detector(detector: SideChainDetector, band: FollowerBand) -> FollowerDetector:
    return FollowerDetector(
        combine=_COMBINATIONS.index(detector.combine),
        key_count=len(detector.key_channels),
        key_channels=ints(detector.key_channels),
        weights=np.array(detector.weights),
        ring=zeros(band.window),
        values=zeros(BATCH_FRAMES + LANES),
        envelope=FollowerEnvelope(band.initial_level),
    )
