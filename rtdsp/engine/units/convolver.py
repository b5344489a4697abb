"""The unit of FIR filters. It cuts a response into a head and tiers; see kernels/convolver.py."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.steps import Convolution
from rtdsp.engine.layout.units import TICK, ConvolverData, Tier
from rtdsp.engine.native.struct import aligned, array_of, zeros
from rtdsp.engine.units.base import Unit
from rtdsp.engine.units.fft_tables import spectra, tables

# Up to here, running every tap directly is quicker than any transform.
_LONGEST_DIRECT = 160
_SIZES = tuple(TICK * 4**power for power in range(1, 6))


class TierShape(NamedTuple):
    start: int  # the first tap
    size: int  # of a partition
    partitions: int


@functools.cache
def tier_shapes(length: int, low_latency: bool) -> tuple[TierShape, ...]:
    """The cheapest tiers for `length` taps. Without `low_latency`, one tier takes them all."""
    if length <= _LONGEST_DIRECT:
        return ()
    if not low_latency:
        return min(((TierShape(0, size, math.ceil(length / size)),) for size in _SIZES), key=_cost)
    usable = [size for size in _SIZES if 2 * size < length]
    choices = (c for count in range(len(usable) + 1) for c in itertools.combinations(usable, count))
    return min((_growing(sizes, length) for sizes in choices), key=_cost)


def _growing(sizes: tuple[int, ...], length: int) -> tuple[TierShape, ...]:
    starts = [TICK, *(2 * size for size in sizes), length]
    return tuple(
        TierShape(start, size, math.ceil((end - start) / size))
        for (start, end), size in zip(itertools.pairwise(starts), (TICK, *sizes), strict=True)
    )


def _cost(tiers: tuple[TierShape, ...]) -> float:
    """The work for a sample, in spectral products. Two FFTs cost about log2(size) of those."""
    return sum(tier.partitions + math.log2(tier.size) * (1 + tier.size / 1e5) for tier in tiers)


class ConvolverUnit(Unit):
    kernel = "run_convolver"

    def __init__(self, step: Convolution, inputs: int, low_latency: bool) -> None:
        super().__init__(inputs, step.channels, step.taps)
        self._step = step
        self._shapes = tier_shapes(step.taps.shape[1], low_latency)
        self.added_latency = self._shapes[0].size if self._shapes and not low_latency else 0

    def _structures(self) -> list[ConvolverData]:
        taps = self._step.taps
        energy = np.cumsum(np.square(taps).sum(axis=0))
        # The output is usable once 99% of the response's energy has input to work on.
        self.fill_frames = self.added_latency + 1 + int(np.searchsorted(energy, 0.99 * energy[-1]))
        head_length = self._shapes[0].start if self._shapes else taps.shape[1]
        # Channels with the same response share its spectra.
        responses = [[_spectra(row, shape) for shape in self._shapes] for row in taps]
        ring = 4 * max((shape.size for shape in self._shapes), default=TICK)
        convolvers = []
        for channel, row in zip(self._step.channels, itertools.cycle(range(len(taps)))):
            tiers = list(map(_tier, self._shapes, responses[row]))
            convolver = ConvolverData(
                channel=channel,
                head_length=head_length,
                head=aligned(taps[row, :head_length]),
                recent=zeros(head_length + 2 * TICK),
                tier_count=len(tiers),
                tiers=array_of(Tier, tiers),
                mask=ring - 1,
                history=zeros(ring),
                future=zeros(ring),
            )
            convolvers.append(convolver)
        return convolvers


def _spectra(taps: Floats, shape: TierShape) -> Floats:
    length = shape.partitions * shape.size
    part = taps[shape.start : shape.start + length]
    return spectra(np.pad(part, (0, length - len(part))).reshape(-1, shape.size))


def _tier(shape: TierShape, response: Floats) -> Tier:
    fft = tables(shape.size)
    return Tier(
        size=shape.size,
        partitions=shape.partitions,
        spread=shape.start == 2 * shape.size,
        depth=fft.depth,
        product_cost=4 + 2 * shape.partitions,
        twiddles=fft.twiddles,
        leaf_twiddles=fft.leaf_twiddles,
        response=response,
        inputs=zeros(response.shape),
        work=zeros(2 * shape.size),
    )
