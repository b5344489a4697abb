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
    """`now` and `levels` are in dB, with a value for each of the `stages`' slots."""

    now: Floats
    levels: Floats

    def __init__(self, *stages: Metered) -> None:
        self.stages = list(stages)
        self._start()

    def set_chain(self, chain: Chain, rate: float, inputs: int, speakers: Speakers = None) -> None:
        """The history goes on while a knob is turned, so that its effect can be seen."""
        was = self._places()
        if natural_channels(chain) == 1:
            inputs, speakers = 1, None
        try:
            self.stages = metered_stages(chain, rate, inputs, speakers)
        except Error:  # a chain for the devices that are about to open
            self.stages = []
        if self._places() != was:
            self._start()

    def feed(self, counters: Telemetry | None) -> None:
        """None when no sound is flowing."""
        self._rest()
        if counters is not None and self.stages:
            reductions, levels = readings(counters)
            # Otherwise the engine plays another chain: the one before, or none in bypass.
            if len(reductions) == len(self.now):
                self.now, self.levels = reductions, levels
        now = time.monotonic()
        self._history.append((now, self.now))
        while now - self._history[0][0] > HISTORY_SECONDS:
            self._history.popleft()

    def history(self, stage: Metered) -> tuple[Floats, Floats]:
        """Seconds up to 0, and a row of reductions for each band."""
        times, values = zip(*self._history or [(0.0, self.now)], strict=True)
        return np.subtract(times, times[-1]), np.array(values)[:, stage.slots].T

    def _places(self) -> list[tuple[str, slice]]:
        return [(each.stage.type, each.slots) for each in self.stages]

    def _rest(self) -> None:
        count = self.stages[-1].slots.stop if self.stages else 0
        self.now, self.levels = np.zeros(count), np.full(count, SILENCE_DB)

    def _start(self) -> None:
        self._rest()
        self._history: collections.deque[tuple[float, Floats]] = collections.deque()
