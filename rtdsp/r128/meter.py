"""The loudness meter: blocks go in, and every figure can be read at any time."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import Floats
from rtdsp.chain.chain import Chain
from rtdsp.chain.channels import Speakers, layout
from rtdsp.chain.stages.coefficients import Coefficients
from rtdsp.design.levels.k_weighting import k_weighting
from rtdsp.design.levels.true_peak import SHORT_REACH, short_weights
from rtdsp.engine.native.library import library
from rtdsp.engine.native.target import LANES
from rtdsp.engine.processor import FixedProcessor
from rtdsp.errors import UsageError
from rtdsp.r128.gating import Histogram, to_lufs

# Windows move in hops. The usual 100 ms would miss a short burst's maximum by 0.45 LU.
_HOPS_A_SECOND = 100
_MOMENTARY_HOPS, _SHORT_TERM_HOPS = 40, 300
# The gates and the history take a window this often.
STEP_SECONDS = 0.1
_HOPS_A_STEP = round(STEP_SECONDS * _HOPS_A_SECOND)
LOWEST_RATE = 6000  # The K-weighting's shelf must fit below the Nyquist frequency.
_MOST_NAMED = 8
_SURROUND_WEIGHT = 1.41
_TAPS = 2 * SHORT_REACH
# Scans this short let the allocator reuse the same memory, which stays in the nearest cache.
_SCAN_SAMPLES = 1 << 13


class _TruePeak:
    """The true peak of a stream. The limiter uses the same interpolator, so the two agree."""

    def __init__(self, channels: int) -> None:
        self._weights = short_weights().ravel()
        self._recent, self._spare = np.zeros((_TAPS - 1, channels)), np.zeros((LANES, channels))
        self._highest = 0.0

    def feed(self, block: Floats) -> None:
        """Takes the next block, of shape (frames, channels). Its samples must be finite."""
        frames = _SCAN_SAMPLES // block.shape[1]
        for start in range(0, len(block), frames):
            highest, self._recent = self._scan(block[start : start + frames])
            self._highest = max(self._highest, highest)

    @property
    def highest(self) -> float:
        """The highest true peak so far, as if silence followed."""
        return max(self._highest, self._scan(np.zeros_like(self._recent))[0])

    def _scan(self, block: Floats) -> tuple[float, Floats]:
        samples = np.concatenate([self._recent, block, self._spare])
        windows = samples.ctypes.data, block.size, block.shape[1]
        highest = library()["true_peak"](*windows, self._weights.ctypes.data, _TAPS)
        return highest, samples[len(block) : -LANES]


class LoudnessWindow:
    """The loudness of the last `hops` hops, in LUFS. It is minus infinity until that many pass."""

    def __init__(self, hops: int, keep_history: bool) -> None:
        self.hops, self.seconds = hops, hops / _HOPS_A_SECOND
        self.now = self.highest = -math.inf
        self.restart(0)
        self._history: list[Floats] | None = [] if keep_history else None

    @property
    def history(self) -> Floats:
        """The loudness at the end of each step. It is empty unless a history is kept."""
        return to_lufs(np.concatenate([np.zeros(0), *(self._history or ())]))

    def restart(self, hop: int) -> None:
        self.histogram, self._first_hop = Histogram(), hop

    def advance(self, energies: Floats, edges: NDArray[np.int64], done: int) -> None:
        """Takes in the hops from `done` on. `energies` begins one short-term window earlier."""
        first = _SHORT_TERM_HOPS - self.hops + 1
        # Each window is summed afresh: a running sum would carry rounding errors into silence.
        sums = np.convolve(energies[first:], np.ones(self.hops), "valid")
        powers = sums / (edges[first + self.hops :] - edges[first : -self.hops])
        powers[: max(self.hops - 1 - done, 0)] = 0
        self.now, highest = to_lufs([powers[-1], powers.max()]).tolist()
        self.highest = max(self.highest, highest)
        ends = np.arange(done, done + len(powers)) + 1
        on_step = ends % _HOPS_A_STEP == 0
        self.histogram.add(powers[on_step & (ends - self.hops >= self._first_hop)])
        if self._history is not None:
            self._history.append(powers[on_step])


class LoudnessMeter:
    """A meter whose memory is constant, unless it keeps a `history`. `speakers` names channels."""

    def __init__(
        self,
        rate: float,
        channels: int,
        speakers: Speakers = None,
        *,
        true_peak: bool = True,
        history: bool = False,
    ) -> None:
        self._to_floats = FixedProcessor(Chain(), rate, channels)
        if rate < LOWEST_RATE:
            raise UsageError(f"loudness needs a rate of {LOWEST_RATE} Hz or more, not {rate:g} Hz")
        weights = enumerate(_channel_weights(channels, speakers), 1)
        gains = [Coefficients(b=[math.sqrt(weight)], channels=[n]) for n, weight in weights]
        weighting = Chain([Coefficients(sos=k_weighting(rate).tolist()), *gains])
        self._weigh = FixedProcessor(weighting, rate, channels)
        self._peak = _TruePeak(channels) if true_peak else None
        self._work = np.empty((0, channels))
        self.rate, self.channels, self.frames = rate, channels, 0
        self.momentary = LoudnessWindow(_MOMENTARY_HOPS, history)
        self.short_term = LoudnessWindow(_SHORT_TERM_HOPS, history)
        self._hops, self._energies, self._unfinished = 0, np.zeros(_SHORT_TERM_HOPS), 0.0

    def restart(self, in_seconds: float = 0) -> None:
        """Restarts the integrated loudness and the range, `in_seconds` from now."""
        for window in (self.momentary, self.short_term):
            window.restart(self._hops + math.ceil(in_seconds * _HOPS_A_SECOND))

    def feed(self, block: NDArray[Any]) -> None:
        """Measures `block`, which may be anything that a `Processor` takes."""
        if len(block) > len(self._work):
            self._work = np.empty((len(block), self.channels))
        samples = self._work[: len(block)]
        # A reader's dtype may state its byte order, which would make the processor copy the block.
        block = block.view(block.dtype.str)
        self._to_floats.process(block[:, np.newaxis] if block.ndim == 1 else block, samples)
        if self._peak:
            self._peak.feed(samples)
        self._weigh.process(samples, samples)
        self._gather(np.square(samples, out=samples))

    @property
    def integrated(self) -> float:
        """The integrated loudness in LUFS, or minus infinity if nothing has passed the gate."""
        return self.momentary.histogram.integrated()

    @property
    def range(self) -> float:
        """The loudness range in LU."""
        return self.short_term.histogram.range()

    @property
    def true_peak(self) -> float:
        """The highest true peak in dBTP."""
        highest = self._peak.highest if self._peak else 0
        return 20 * math.log10(highest) if highest else -math.inf

    @property
    def replaced(self) -> int:
        """The number of samples that were not usable numbers, and were taken as 0."""
        return self._to_floats.replaced

    def _gather(self, squares: Floats) -> None:
        start, self.frames = self.frames, self.frames + len(squares)
        hops = int(self.frames * _HOPS_A_SECOND // self.rate)
        # Hops end on whole frames, so at some rates their lengths differ by one.
        numbers = np.arange(self._hops - _SHORT_TERM_HOPS, hops + 1)
        edges = np.ceil(numbers * self.rate / _HOPS_A_SECOND).astype(np.int64)
        cuts = np.append(0, edges[_SHORT_TERM_HOPS + 1 :] - start) * self.channels
        inside = cuts < squares.size
        sums = np.zeros(len(cuts))
        sums[inside] = np.add.reduceat(squares.ravel(), cuts[inside])
        sums[0] += self._unfinished
        self._unfinished = sums[-1]
        if hops > self._hops:
            energies = np.append(self._energies, sums[:-1])
            for window in (self.momentary, self.short_term):
                window.advance(energies, edges, self._hops)
            self._hops, self._energies = hops, energies[-_SHORT_TERM_HOPS:]


def _channel_weights(channels: int, speakers: Speakers) -> list[float]:
    """Returns each channel's power weight. Up to 8 unnamed channels are taken in WAV's order."""
    if not speakers:
        speakers = layout(channels) if channels <= _MOST_NAMED else [""] * channels
    # The surrounds of 5.1 are beside the head under either name; the rear pair of 7.1 is not.
    beside = ("SL", "SR") if "SL" in speakers else ("RL", "RR")
    return [0.0 if s == "LFE" else _SURROUND_WEIGHT if s in beside else 1.0 for s in speakers]
