import math

import numpy as np

from rtdsp.chain.steps import Limit
from rtdsp.design.levels import true_peak
from rtdsp.engine.layout.units import LIMITER_FRAMES, Average, Limiter
from rtdsp.engine.native.struct import aligned, zeros
from rtdsp.engine.native.target import LANES
from rtdsp.engine.units.base import Unit


class LimiterUnit(Unit):
    kernel = "run_limiter"
    meters = 1

    def __init__(self, step: Limit, inputs: int) -> None:
        super().__init__(inputs, tuple(vars(step).values()))
        self._step = step
        self.memory = step.latency

    def _parts(self) -> list[Limiter]:
        step = self._step
        size = 1 << (step.latency + LIMITER_FRAMES).bit_length()
        # Two averages in a row make a triangle: a gain with no corners.
        length = step.attack // 2 + 1
        limiter = Limiter(
            channel_count=len(step.channels),
            channels=np.array(step.channels, dtype=np.int64),
            ceiling=step.ceiling,
            latency=step.latency,
            decay=math.exp(-1 / step.release),
            long_reach=true_peak.LONG_REACH,
            long_weights=aligned(true_peak.long_weights()),
            short_reach=true_peak.SHORT_REACH,
            short_weights=aligned(true_peak.short_weights()),
            mask=size - 1,
            history=zeros(len(step.channels) * 2 * size + LANES),
            peaks=zeros(LIMITER_FRAMES),
            tops=zeros(LIMITER_FRAMES),
            window=step.attack + 2 * true_peak.HOLD + 1,
            queue_cuts=zeros(size),
            queue_times=zeros(size, np.int64),
            first=Average(length, zeros(length, np.int64)),
            second=Average(length, zeros(length, np.int64)),
        )
        return [limiter]
