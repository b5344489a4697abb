"""A session that plays a test signal and records the input, with no path from one to the other."""

import dataclasses
from collections.abc import Sequence
from typing import Self

from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.routing import Mix
from rtdsp.live.protocol.messages import Request, Synthesizer
from rtdsp.live.session import Session


class OpenLoop(Session):
    """Plays the signal `play` on one channel for each of `gains`, and then through `stages`.

    The tap's input holds the recorded channels and, as its last one, the signal at full scale.
    """

    def __init__(
        self,
        request: Request,
        play: Synthesizer,
        gains: Sequence[float],
        stages: Sequence[Stage] = (),
    ) -> None:
        self._recorded_channels, self._stages = request.input_channels or (0,), stages
        request = dataclasses.replace(
            request, input_channels=self._recorded_channels, play=play, listen_while_playing=True
        )
        super().__init__(self._chain(gains), request)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def set_gains(self, gains: Sequence[float]) -> None:
        self.change(chain=self._chain(gains))

    def _chain(self, gains: Sequence[float]) -> Chain:
        # The recorded channels get a gain of zero, so that nothing can howl.
        matrix = [[0.0] * len(self._recorded_channels) + [gain] for gain in gains]
        return Chain([Mix(matrix=matrix), *self._stages])
