"""The feedback suppressor: sound goes in, and changes to the chain come out."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtdsp.chain.chain import Chain
from rtdsp.microphone import howl
from rtdsp.microphone.howl_notches import HowlNotches


class Suppressor:
    """Its only clock is the sound that it hears, so a simulation runs it just as a session does."""

    def __init__(self) -> None:
        self._notches = HowlNotches()
        self._seconds = 0.0
        self._howls: list[howl.Howl] = []
        self.interrupt()

    def interrupt(self) -> None:
        """The next samples do not follow on from the last, and may have another rate or shape."""
        self._waiting: list[NDArray[Any]] = []
        self._spectra: list[NDArray[Any]] = []

    def hear(self, played: NDArray[Any], rate: float) -> None:
        """Takes the next (frames, channels) that went to the speakers."""
        self._seconds += len(played) / rate
        hop = round(howl.HOP_SECONDS * rate)
        size = _fast_size(howl.FRAME_SECONDS * rate)
        samples = np.concatenate([*self._waiting, played])
        starts = range(0, len(samples) - size + 1, hop)
        self._waiting = [samples[len(starts) * hop :]]
        if starts:
            fresh = [howl.spectrum(samples[at : at + size]) for at in starts[-howl.HISTORY :]]
            self._spectra = [*self._spectra, *fresh][-howl.HISTORY :]
            self._howls = howl.find_howls(np.array(self._spectra), rate / size)

    def revise(self, chain: Chain) -> Chain:
        """`chain` with its notches fitted to what was heard; the same object if they fit."""
        howls, self._howls = self._howls, []
        return self._notches.revise(chain, howls, self._seconds)


def _fast_size(frames: float) -> int:
    """Near `frames`, with no large prime factor to slow the transform."""
    unit = 1 << max(int(frames).bit_length() - 5, 0)
    return unit * round(frames / unit)
