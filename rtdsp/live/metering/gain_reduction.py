"""Gain reduction meters: one for each band of each stage that is not linear."""

import collections
import time

import numpy as np

from rtdsp.arrays import SILENCE_DB, Floats
from rtdsp.chain.chain import Chain, natural_channels
from rtdsp.chain.channels import Speakers
from rtdsp.chain.metered import Metered, metered_stages
from rtdsp.engine.layout.stream import Telemetry
from rtdsp.engine.telemetry import readings
from rtdsp.errors import Error

HISTORY_SECONDS = 6.0


class GainReductionMeters:
    """`now` holds each band's reduction, and `levels` its detector's level, both in dB."""

    now: Floats
    levels: Floats

    def __init__(self, *stages: Metered) -> None:
        self.stages = list(stages)
        self._restart()

    def set_chain(self, chain: Chain, rate: float, inputs: int, speakers: Speakers = None) -> None:
        """Meters `chain`. The history stays if only values changed, to show a knob's effect."""
        old_layout = self._layout()
        if natural_channels(chain) == 1:
            inputs, speakers = 1, None
        try:
            self.stages = metered_stages(chain, rate, inputs, speakers)
        except Error:  # The chain is meant for the devices that are about to open.
            self.stages = []
        if self._layout() != old_layout:
            self._restart()

    def feed(self, counters: Telemetry | None) -> None:
        """Takes a reading from `counters`, which is None when no sound is flowing."""
        self._clear()
        if counters is not None and self.stages:
            reductions, levels = readings(counters)
            # The counts differ while the engine plays the previous chain, or none in bypass.
            if len(reductions) == len(self.now):
                self.now, self.levels = reductions, levels
        now = time.monotonic()
        self._history.append((now, self.now))
        while now - self._history[0][0] > HISTORY_SECONDS:
            self._history.popleft()

    def history(self, stage: Metered) -> tuple[Floats, Floats]:
        """Returns the times, in seconds up to 0, and a row of reductions for each band."""
        times, values = zip(*self._history or [(0.0, self.now)], strict=True)
        return np.subtract(times, times[-1]), np.array(values)[:, stage.slots].T

    def _layout(self) -> list[tuple[str, slice]]:
        return [(each.stage.type, each.slots) for each in self.stages]

    def _clear(self) -> None:
        count = self.stages[-1].slots.stop if self.stages else 0
        self.now, self.levels = np.zeros(count), np.full(count, SILENCE_DB)

    def _restart(self) -> None:
        self._clear()
        self._history: collections.deque[tuple[float, Floats]] = collections.deque()
