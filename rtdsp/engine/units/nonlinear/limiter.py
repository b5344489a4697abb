"""The limiter's state. A cut is 1 − gain; `kernels/limiter.py` has the method."""

import math

from rtdsp.chain.steps.limiter import LimiterStep
from rtdsp.design.levels import true_peak
from rtdsp.engine.native.struct import Doubles, Ints, Struct, aligned, ints, struct, zeros
from rtdsp.engine.native.target import LANES
from rtdsp.engine.units.nonlinear import NonlinearUnit

BATCH_FRAMES = 128  # The kernel works on this many frames at a time.


@struct
class MovingAverage(Struct):
    """It is kept in integers, so its running total never drifts."""

    length: int
    values: Ints
    position: int
    total: int


@struct
class LimiterData(Struct):
    channel_count: int
    channels: Ints
    ceiling: float
    latency: int
    decay: float  # the factor by which a cut shrinks in one frame of release
    # The two true-peak interpolators. A reach is half the number of taps.
    long_reach: int
    long_weights: Doubles
    short_reach: int
    short_weights: Doubles
    mask: int  # the size of every ring buffer here, less 1
    history: Doubles  # a ring of input for each channel, stored twice over so that no window wraps
    peaks: Doubles  # for each frame of the batch, the highest true peak of any channel
    nyquist_levels: Doubles  # likewise, the level of what lies next to the Nyquist frequency
    # A sliding maximum of the cuts. The queue has those that may yet be the window's largest.
    window: int
    queue_cuts: Doubles
    queue_times: Ints
    queue_front: int
    queue_back: int
    nyquist_margin: float  # what is added to the peaks for `nyquist_levels`
    cut: float  # the present cut, before the two averages smooth it
    first: MovingAverage
    second: MovingAverage
    clock: int  # the frames so far


class LimiterUnit(NonlinearUnit):
    step: LimiterStep

    def _structures(self) -> list[LimiterData]:
        step = self.step
        size = 1 << (step.latency + BATCH_FRAMES).bit_length()
        # Two moving averages in series make a triangular window, so the gain has no corners.
        length = step.attack // 2 + 1
        data = LimiterData(
            channel_count=len(step.channels),
            channels=ints(step.channels),
            ceiling=step.ceiling,
            latency=step.latency,
            decay=math.exp(-1 / step.release),
            long_reach=true_peak.LONG_REACH,
            long_weights=aligned(true_peak.long_weights()),
            short_reach=true_peak.SHORT_REACH,
            short_weights=aligned(true_peak.short_weights()),
            mask=size - 1,
            history=zeros(len(step.channels) * 2 * size + LANES),
            peaks=zeros(BATCH_FRAMES),
            nyquist_levels=zeros(BATCH_FRAMES),
            window=step.attack + 2 * true_peak.HOLD + 1,
            queue_cuts=zeros(size),
            queue_times=zeros(size, "int64"),
            first=MovingAverage(length, zeros(length, "int64")),
            second=MovingAverage(length, zeros(length, "int64")),
        )
        return [data]
