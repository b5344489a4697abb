"""What the callback reports: its counters, and a tap of the sound. Any thread may read them."""

import ctypes
import mmap
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import Floats, to_db
from rtdsp.engine.layout.stream import TIME_BINS, TIME_STEPS, Telemetry
from rtdsp.engine.native.library import library

SHARED_BYTES = 32 << 20  # Only the part in use is ever touched, and so takes memory.
_TAP_START = 4 * mmap.PAGESIZE
TAP_SECONDS = 8


class TapBlock(NamedTuple):
    """Frames that went through the callback together."""

    input: NDArray[np.float32]  # (frames, channels), as the chain got it
    output: NDArray[np.float32]  # as it was played
    gain: NDArray[np.float32]  # (frames,), of the limiters and the guard; 1 when they are idle
    end: int  # the number of the frame after the last


class Tap:
    """A copy of the last few seconds of live input and output, for meters and recording.

    The callback never waits for a reader, so one that is too slow loses the oldest frames.
    """

    def __init__(
        self,
        memory: mmap.mmap,
        rate: float,
        inputs: int,
        outputs: int,
        seconds: float = TAP_SECONDS,
    ) -> None:
        assert ctypes.sizeof(Telemetry) <= _TAP_START
        self.rate, self.inputs, self.outputs = rate, inputs, outputs
        self.counters = Telemetry.from_buffer(memory)
        width = inputs + outputs + 1
        fits = (len(memory) - _TAP_START) // (4 * width)
        self.size = 1 << (min(fits, max(1 << 15, round(seconds * rate))).bit_length() - 1)
        samples = np.frombuffer(memory, np.float32, self.size * width, _TAP_START)
        parts = np.split(samples, [self.size * inputs, self.size * (inputs + outputs)])
        self.rings = [part.reshape(self.size, -1) for part in parts]

    @property
    def position(self) -> int:
        """The number of frames that the callback has written."""
        return int(library()["atomic_load"](self.counters.address_of("frames")))

    def latest(self, frames: int) -> TapBlock:
        """Up to `frames` of the newest frames."""
        end = self.position
        return self._between(end - frames, end)

    def since(self, position: int) -> TapBlock:
        """All frames from `position` on. To read without gaps, pass the last block's `end`."""
        return self._between(position, self.position)

    def _between(self, start: int, end: int) -> TapBlock:
        # The callback may reach the oldest frames while they are copied, so those are left out.
        start = max(start, 0, end - self.size * 3 // 4)
        first, count = start & (self.size - 1), max(end - start, 0)
        wrapped = max(first + count - self.size, 0)
        copies = [np.concatenate([r[first : first + count], r[:wrapped]]) for r in self.rings]
        overrun = max(0, self.position - self.size * 7 // 8 - start)
        input, output, gain = (frames[overrun:] for frames in copies)
        return TapBlock(input, output, gain[:, 0], end)


def readings(counters: Telemetry) -> tuple[Floats, Floats]:
    """Each meter's greatest reduction and level in the last 50 to 100 ms, in dB.

    The meters are in the order of the chain; `chain/metered.py` tells which stage each belongs to.
    """
    meters = counters.meters
    present, previous = (np.frombuffer(each) for each in (meters.present, meters.previous))
    reductions, levels = np.maximum(present, previous).reshape(-1, 2)[: meters.count].T
    return reductions, to_db(levels)


def percentiles_us(counts: NDArray[np.int64], *fractions: float) -> list[float]:
    """Percentiles of the callback's time, within 3%, from its histogram."""
    if not counts.any():
        return [0.0] * len(fractions)
    bins = np.searchsorted(np.cumsum(counts), np.multiply(fractions, counts.sum()))
    return [float(ns) / 1000 for ns in _bin_middles()[bins]]


def _bin_middles() -> Floats:
    bins = np.arange(TIME_BINS)
    octaves = np.maximum(bins // TIME_STEPS - 1, 0)
    return np.asarray((bins - octaves * TIME_STEPS + 0.5) * 2.0**octaves, dtype=np.float64)
