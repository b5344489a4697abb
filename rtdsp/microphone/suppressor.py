"""The feedback suppressor: sound goes in, and changes to the chain come out."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import SILENCE_DB, Floats
from rtdsp.chain.chain import Chain
from rtdsp.microphone import howl
from rtdsp.microphone.howl_notches import HowlNotches

# A room that howls at one pitch nearly does at others, so suspects are notched too for this long.
_WARY_SECONDS = 5.0


class Suppressor:
    """Keeps time by counting samples, so it behaves the same in a simulation as it does live."""

    def __init__(self) -> None:
        self.notches = HowlNotches()
        self._seconds, self._wary_until = 0.0, -math.inf
        self.interrupt()

    def interrupt(self) -> None:
        """Starts afresh after a gap. The next samples may have another rate or channel count."""
        self._waiting: list[NDArray[Any]] = []
        self._spectra: Floats | None = None
        self._howls: list[howl.Howl] = []

    def hear(self, played: NDArray[Any], rate: float) -> None:
        """Takes the next (frames, channels) that went to the speakers."""
        self._seconds += len(played) / rate
        hop, size = round(howl.HOP_SECONDS * rate), _fast_size(howl.FRAME_SECONDS * rate)
        samples = np.concatenate([*self._waiting, played])
        starts = range(0, len(samples) - size + 1, hop)
        self._waiting = [samples[len(starts) * hop :]]
        if not starts:
            return
        fresh = [howl.spectrum(samples[at : at + size]) for at in starts[-howl.HISTORY :]]
        if self._spectra is None:
            self._spectra = np.full((howl.HISTORY, len(fresh[0])), SILENCE_DB)
        self._spectra = np.vstack([self._spectra[len(fresh) :], *fresh])
        howls = howl.find_howls(self._spectra, rate / size)
        if any(each.certain for each in howls):
            self._wary_until = self._seconds + _WARY_SECONDS
        self._howls = howls if self._seconds < self._wary_until else []

    def revise(self, chain: Chain) -> Chain:
        """Returns `chain` with its notches updated, or the same object if none has changed."""
        howls, self._howls = self._howls, []
        return self.notches.revise(chain, howls, self._seconds)


def _fast_size(frames: float) -> int:
    """Returns an FFT size near `frames` that has no large prime factor to slow it down."""
    unit = 1 << max(int(frames).bit_length() - 5, 0)
    return unit * round(frames / unit)
