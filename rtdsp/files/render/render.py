"""One pass over an input: the chain, then resampling, gain, a limiter, dither and rounding."""

import functools
from collections.abc import Iterable, Iterator

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.chain import Chain, realize
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.stages.limiter import Limiter
from rtdsp.engine.processor import FixedProcessor
from rtdsp.engine.units.choose import units_for
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.containers.subtypes import Samples, array_type, bits, is_integer
from rtdsp.files.render.aligned import Aligned
from rtdsp.files.render.dither import Dither
from rtdsp.files.render.tail import finite_tail, ringing
from rtdsp.files.target import Target

# Enough that Python's share of a block is small, and few enough to stay in the cache.
_BLOCK_SAMPLES = 1 << 18


class Renderer:
    """Its output lines up with its input, and has the same length unless it keeps the `tail`."""

    def __init__(self, source: AudioSource, chain: Chain, *, tail: bool) -> None:
        self._source, self._chain, self._tail = source, chain, tail
        self._filter = FixedProcessor(
            chain, source.rate, source.channels, low_latency=False, speakers=source.speakers
        )
        self._last = self._filter  # whichever writes the final samples, and so meters them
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
        # Latency settles it for the stages that are slow to design again.
        return not self._filter.latency and not units_for(self._circuit(), low_latency=False)

    def block_frames(self, rate: int) -> int:
        """How much to read at a time, for an output at `rate`."""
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
        """`limit` is the highest true peak after the `gain`."""
        resampling = target.rate != self._source.rate
        # Usually the kernel goes from the file's samples to the file's samples in one call.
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
        aligned = Aligned(self._filter, block_frames)
        yield from aligned.run(blocks)
        if self._tail:
            rate = self._source.rate
            yield from aligned.run_on(finite_tail(self._circuit()))
            short_runs = functools.partial(aligned.run_on, most_frames=rate)
            yield from ringing(short_runs, rate, self.notices)

    def _limited(
        self, blocks: Iterable[Floats], rate: int, gain: float, limit: float
    ) -> Iterator[Floats]:
        # The stage's ceiling has a range, so the sound is scaled to meet one of full scale.
        limiter = FixedProcessor(Chain([Limiter(ceiling=0)]), rate, self.channels)
        scaled = (block * (gain / limit) for block in blocks)
        for block in Aligned(limiter, limiter.latency).run(scaled):
            yield np.multiply(block, limit, out=block)

    def _circuit(self) -> Circuit:
        source = self._source
        return realize(self._chain, source.rate, source.channels, source.speakers)

    def _resampled(self, blocks: Iterable[Floats], rate: int) -> Iterator[Floats]:
        import soxr

        stream = soxr.ResampleStream(self._source.rate, rate, self.channels, "float64", "VHQ")
        yield from map(stream.resample_chunk, blocks)
        yield stream.resample_chunk(np.empty((0, self.channels)), last=True)
