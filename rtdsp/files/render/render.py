"""One pass over an input: the chain, then resampling, gain, a limiter, dither and rounding."""

import functools
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from rtdsp.arrays import Floats, from_db
from rtdsp.chain.chain import Chain, realize
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.stages.limiter import Limiter
from rtdsp.chain.steps import Matrix
from rtdsp.engine.plan import units_for
from rtdsp.engine.processor import FixedProcessor, Processor
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.containers.subtypes import Samples, array_type, bits, is_integer
from rtdsp.files.target import Target

# A block is large enough that Python's overhead is small, and small enough to stay in the cache.
_BLOCK_SAMPLES = 1 << 18
MAX_RING_SECONDS = 60
_QUIET = from_db(-144)  # This is half a step of 24 bits.
# An error of less than this share of a quantization step comes from arithmetic, not from signal.
_ROUNDING_ERROR = 1e-4


class Renderer:
    """Renders an output that lines up with the input, and is as long unless `tail` is set."""

    def __init__(self, source: AudioSource, chain: Chain, *, tail: bool) -> None:
        self._source, self._chain, self._tail = source, chain, tail
        self._filter = FixedProcessor(
            chain, source.rate, source.channels, low_latency=False, speakers=source.speakers
        )
        self._last = self._filter  # This processor writes the final samples, and so meters them.
        self._dither: Dither | None = None
        self.channels: int = self._filter.output_channels
        self.notices = list(self._filter.notices)

    @property
    def peak(self) -> float:
        return self._last.peak

    @property
    def clipped(self) -> int:
        return self._last.clipped

    @property
    def replaced(self) -> int:
        return self._filter.replaced

    @property
    def dithered(self) -> bool:
        return self._dither is not None and self._dither.used

    @property
    def is_flat(self) -> bool:
        """Whether the chain leaves every sample as it is."""
        # Checking the latency first avoids designing the slowest stages again.
        return not self._filter.latency and not units_for(self._circuit(), low_latency=False)

    def block_frames(self, rate: int) -> int:
        """Returns how many frames to read at a time, for an output at `rate`."""
        widest = max(self._source.channels, self.channels * max(1, rate // self._source.rate))
        return max(1, _BLOCK_SAMPLES // widest)

    def render(
        self,
        blocks: Iterable[Samples],
        target: Target,
        gain: float = 1.0,
        seed: int = 0,
        limit: float | None = None,
    ) -> Iterator[Samples]:
        """Yields the output's blocks. `limit` is the highest true peak allowed after `gain`."""
        resampling = target.rate != self._source.rate
        # Usually none of this is needed, and one call converts, filters and rounds each block.
        if resampling or gain != 1 or limit or target.dither or self._filter.latency or self._tail:
            floats = self._filtered(blocks, self.block_frames(target.rate))
            if resampling:
                floats = self._resampled(floats, target.rate)
            if limit:
                floats = self._limited(floats, target.rate, gain, limit)
            elif gain != 1:
                floats = (block * gain for block in floats)
            blocks = (block for block in floats if len(block))
            if target.dither:
                self._dither = Dither(bits(target.carrier), self.channels, seed)
                blocks = map(self._dither.add, blocks)
            self._last = FixedProcessor(Chain(), target.rate, self.channels)
        depth = {"bits": bits(target.carrier)} if is_integer(target.carrier) else {}
        for block in blocks:
            out = np.empty((len(block), self.channels), array_type(target.carrier))
            self._last.process(block, out=out, **depth)
            yield out

    def _filtered(self, blocks: Iterable[Samples], block_frames: int) -> Iterator[Floats]:
        aligned = _LatencyRemover(self._filter, block_frames)
        yield from aligned.run(blocks)
        if self._tail:
            rate = self._source.rate
            yield from aligned.run_on(finite_tail(self._circuit()))
            short_runs = functools.partial(aligned.run_on, most_frames=rate)
            yield from ringing(short_runs, rate, self.notices)

    def _limited(
        self, blocks: Iterable[Floats], rate: int, gain: float, limit: float
    ) -> Iterator[Floats]:
        # The stage allows only some ceilings, so its ceiling stays at 0 dB and the sound is scaled.
        limiter = FixedProcessor(Chain([Limiter(ceiling=0)]), rate, self.channels)
        scaled = (block * (gain / limit) for block in blocks)
        for block in _LatencyRemover(limiter, limiter.latency).run(scaled):
            yield np.multiply(block, limit, out=block)

    def _circuit(self) -> Circuit:
        source = self._source
        return realize(self._chain, source.rate, source.channels, source.speakers)

    def _resampled(self, blocks: Iterable[Floats], rate: int) -> Iterator[Floats]:
        import soxr

        stream = soxr.ResampleStream(self._source.rate, rate, self.channels, "float64", "VHQ")
        yield from map(stream.resample_chunk, blocks)
        yield stream.resample_chunk(np.empty((0, self.channels)), last=True)


class _LatencyRemover:
    """Runs a processor with its latency removed."""

    def __init__(self, processor: Processor, block_frames: int) -> None:
        self._processor, self._block_frames = processor, block_frames
        self._early = processor.latency

    def run(self, blocks: Iterable[Samples]) -> Iterator[Floats]:
        """Yields as many frames as `blocks` have. Some of the blocks may be empty."""
        yield from map(self._process, blocks)
        yield from self.run_on(self._processor.latency)

    def run_on(self, frames: int, most_frames: int | None = None) -> Iterator[Floats]:
        """Yields the output for `frames` of silence, in blocks of at most `most_frames`."""
        size = min(self._block_frames, most_frames or self._block_frames)
        for start in range(0, frames, size):
            yield self._process(np.zeros((min(size, frames - start), self._processor.channels)))

    def _process(self, block: Samples) -> Floats:
        out = np.empty((len(block), self._processor.output_channels))
        # A reader's dtype may state its byte order, which would make the processor copy the block.
        self._processor.process(block.view(block.dtype.str), out=out)
        dropped = min(self._early, len(out))
        self._early -= dropped
        return out[dropped:]


def finite_tail(circuit: Circuit) -> int:
    """Returns the frames for which delays and FIR filters go on, once the latency is removed."""
    held = np.zeros(circuit.inputs, dtype=int)
    for step in circuit.steps:
        if isinstance(step, Matrix):
            held = ((step.gains != 0) * held).max(axis=1)
        else:
            held[list(step.channels)] += step.tail
    return max(0, int(held.max()) - circuit.latency)


def ringing(
    run_on: Callable[[int], Iterator[Floats]], rate: int, notices: list[str]
) -> Iterator[Floats]:
    """Yields the ringing of recursive filters, up to the last sample before a second of quiet.

    `run_on(frames)` gives the chain's output for that many more frames of silence.
    """
    quiet: list[Floats] = []
    for block in run_on(MAX_RING_SECONDS * rate):
        loud = np.flatnonzero(np.abs(block).max(axis=1) > _QUIET)
        if loud.size:
            yield from quiet
            yield block[: loud[-1] + 1]
            quiet, block = [], block[loud[-1] + 1 :]
        quiet.append(block)
        if sum(map(len, quiet)) >= rate:
            return
    notices.append(f"the tail is cut at {MAX_RING_SECONDS} s, where the chain still rings")


class Dither:
    """Adds TPDF noise of two steps peak to peak, the same however the audio is cut into blocks.

    A channel gets none until it has a sample that `bits` cannot hold, so untouched audio, and
    the digital silence at a track's start, stay as they are.
    """

    def __init__(self, bits: int, channels: int, seed: int) -> None:
        self._step = 2.0 ** (1 - bits)
        self._random = np.random.default_rng(seed)
        self._started = np.zeros(channels, dtype=bool)

    @property
    def used(self) -> bool:
        return bool(self._started.any())

    def add(self, block: Floats) -> Floats:
        pairs = self._random.random((*block.shape, 2), dtype=np.float32)
        noise = (pairs[..., 0] - pairs[..., 1]) * np.float64(self._step)
        if not self._started.all():
            steps = block / self._step
            inexact = np.abs(steps - np.rint(steps)) > _ROUNDING_ERROR
            running = np.logical_or.accumulate(inexact) | self._started
            noise *= running
            self._started = running[-1]
        noisy = block + noise
        top = 1 - self._step
        if noisy.max() > top or noisy.min() < -1:  # Dither alone must not make a sample clip.
            np.clip(noisy, np.minimum(block, -1), np.maximum(block, top), out=noisy)
        return noisy
