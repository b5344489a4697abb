"""Counts and timings, added up over every audio process that a session has had."""

import copy
from dataclasses import dataclass

import numpy as np

from rtdsp.engine.layout.stream import TIME_BINS
from rtdsp.engine.telemetry import Tap, percentiles_us


@dataclass(frozen=True)
class Stats:
    callbacks: int
    dropouts: int
    replaced: int  # samples that were NaN or infinite
    restarts: int  # times that the sound was lost and came back
    seconds: float  # of sound
    busy_seconds: float  # spent in the callback
    callback_us: dict[str, float]  # p50, p99 and max
    guarded_seconds: float = 0.0  # for which the output's safety limiter turned the sound down


class Totals:
    def __init__(self) -> None:
        self.restarts = 0
        self._sums = np.zeros(6)
        self._worst_ns = 0
        self._time_counts = np.zeros(TIME_BINS, dtype=np.int64)

    def add(self, tap: Tap) -> None:
        counters = tap.counters
        seconds = counters.frames / tap.rate, counters.busy_ns / 1e9, counters.guarded / tap.rate
        counts = counters.callbacks, counters.dropouts, counters.replaced
        self._sums = np.add(self._sums, (*counts, *seconds))
        self._worst_ns = max(self._worst_ns, counters.worst_ns)
        self._time_counts = self._time_counts + np.array(counters.time_counts)

    def stats(self, running: Tap | None) -> Stats:
        """The totals of the finished streams, plus the counters of the `running` one."""
        now = copy.copy(self)
        if running:
            now.add(running)
        callbacks, dropouts, replaced, seconds, busy, guarded = now._sums.tolist()
        worst = now._worst_ns / 1000
        p50, p99 = percentiles_us(now._time_counts, 0.5, 0.99)
        times = {"p50": min(p50, worst), "p99": min(p99, worst), "max": worst}
        counts = int(callbacks), int(dropouts), int(replaced), now.restarts
        return Stats(*counts, seconds, busy, times, guarded)
