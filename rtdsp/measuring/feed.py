"""Describes the path by which a test signal reaches one speaker."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtdsp.arrays import Floats, from_db
from rtdsp.chain.chain import Chain, realize
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.routing import Mix
from rtdsp.chain.steps import Convolution

_BASS_HZ, _HELD_BACK = 200, from_db(-20)
_PROMPT_SECONDS = 0.002


@dataclass(frozen=True)
class SpeakerFeed:
    """The signal enters on `channel`, which is one of `channels`, and passes through `stages`."""

    channel: int
    channels: int
    stages: Sequence[Stage] = ()

    def gains(self, gain: float) -> list[float]:
        return [gain * (channel == self.channel) for channel in range(self.channels)]

    def boost(self, rate: int) -> float:
        """Returns the stages' highest linear gain at any frequency and output, but at least 1."""
        return max(1.0, float(self._magnitudes(rate)[1].max()))

    def may_be_a_crossover(self, rate: int) -> bool:
        """Whether the stages may be a crossover. A sweep without them could send a tweeter bass."""
        hz, magnitudes = self._magnitudes(rate)
        holds_back = magnitudes[:, hz < _BASS_HZ].max() < _HELD_BACK * magnitudes.max()
        return bool(holds_back) or any(isinstance(stage, Mix) for stage in self.stages)

    def pre_rings(self, rate: int) -> bool:
        """Whether an FIR filter starts well before its peak, as one of linear phase does."""
        steps = realize(self._chain, rate, 1).steps
        taps = (step.taps for step in steps if isinstance(step, Convolution))
        return any(np.abs(rows).argmax(axis=1).max() > _PROMPT_SECONDS * rate for rows in taps)

    @property
    def _chain(self) -> Chain:
        return Chain([Mix(matrix=[[gain] for gain in self.gains(1)]), *self.stages])

    def _magnitudes(self, rate: int) -> tuple[Floats, Floats]:
        hz = np.geomspace(5, 0.499 * rate, 4000)
        return hz, np.abs(self._chain.response(hz, rate, 1))
