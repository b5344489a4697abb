"""Non-uniformly partitioned convolution, which adds no delay.

The first taps are convolved directly. The rest of the response is cut into tiers, with longer
partitions in each. The first tier's partitions are one tick long, and their result is due at once.
Every later tier starts two of its partitions into the response, so it has a whole partition's time
for its work, and does an equal share on each tick. Ticks fall on fixed frames, so the result does
not depend on the block size. See Gardner, "Efficient convolution without input-output delay".
"""

from rtdsp.engine.kernels.fft import join_leaf, plus_product, radix4, read, split_leaf, times, write
from rtdsp.engine.kernels.jit import kernel
from rtdsp.engine.kernels.memory import advance, view
from rtdsp.engine.kernels.samples import copy
from rtdsp.engine.kernels.vectors import fma, load, splat, store
from rtdsp.engine.layout.units import (
    CELL,
    CELL_BINS,
    SLICE_BINS,
    TICK,
    ConvolverData,
    Tier,
    UnitData,
)
from rtdsp.engine.native.struct import Doubles

# The head is convolved for this many frames at once, which hides the latency of a multiply-add.
_SPAN = 32


def run_convolver(unit: UnitData, buffer: Doubles, scratch: Doubles, frames: int) -> None:
    for index in range(unit.count):
        convolver = view(ConvolverData, unit.structures)[index]
        done = 0
        while done < frames:
            count = min(frames - done, TICK - (convolver.clock & (TICK - 1)))
            samples = advance(buffer, done * unit.stride + convolver.channel)
            _within_tick(convolver, samples, unit.stride, scratch, count)
            done += count
            convolver.clock += count
            if convolver.clock & (TICK - 1) == 0:
                copy(advance(convolver.recent, TICK), convolver.recent, convolver.head_length)
                for tier in range(convolver.tier_count):
                    _tick(convolver, convolver.tiers[tier])


@kernel
def _within_tick(
    convolver: ConvolverData, samples: Doubles, stride: int, sums: Doubles, count: int
) -> None:
    head, length = convolver.head, convolver.head_length
    recent = advance(convolver.recent, length + (convolver.clock & (TICK - 1)))
    history = advance(convolver.history, convolver.clock & convolver.mask)
    future = advance(convolver.future, convolver.clock & convolver.mask)
    for frame in range(count):
        recent[frame] = history[frame] = samples[frame * stride]
    for start in range(0, count, _SPAN):
        total = splat(0.0, _SPAN)
        for tap in range(length):
            total = fma(splat(head[tap], _SPAN), load(recent, start - tap, _SPAN), total)
        store(sums, start, total)
    for frame in range(count):
        samples[frame * stride] = sums[frame] + future[frame]
        future[frame] = 0.0


@kernel
def _tick(convolver: ConvolverData, tier: Tier) -> None:
    """Does this tick's share of the work on one partition of input.

    The jobs are, in order: gathering the input, `depth` passes of the FFT, the spectral product,
    `depth` passes of the inverse FFT, and adding the result to the future output.
    """
    size, depth = tier.size, tier.depth
    phase = convolver.clock & (size - 1)
    if phase and not tier.spread:
        return
    if phase == 0:
        tier.newest = tier.newest - 1 if tier.newest else tier.partitions - 1
    slices = size // SLICE_BINS
    total = slices * (2 * depth + 2 + tier.product_cost)
    begin = total * phase // size
    end = total * (phase + TICK) // size if tier.spread else total
    block_end = convolver.clock - phase

    spent = 0
    for job in range(2 * depth + 3):
        cost = tier.product_cost if job == depth + 1 else 1
        if spent < end and begin < spent + slices * cost:
            first, last = max(begin - spent, 0) // cost, min((end - spent) // cost, slices)
            if job == 0:
                _gather(convolver, tier, block_end, first, last)
            elif job == depth + 1:
                _multiply(tier, first, last)
            elif job == 2 * depth + 2:
                _emit(convolver, tier, block_end + tier.spread * size, first, last)
            else:
                radix4(tier, depth - abs(depth + 1 - job), job > depth, first, last)
        spent += slices * cost


@kernel
def _gather(convolver: ConvolverData, tier: Tier, block_end: int, first: int, last: int) -> None:
    older = advance(convolver.history, (block_end - 2 * tier.size) & convolver.mask)
    newer = advance(convolver.history, (block_end - tier.size) & convolver.mask)
    work = tier.work
    for cell in range(4 * first, 4 * last):
        frame = cell * CELL_BINS
        write(work, cell, (load(older, frame, CELL_BINS), load(newer, frame, CELL_BINS)))


@kernel
def _multiply(tier: Tier, first: int, last: int) -> None:
    """Finishes each leaf's FFT, sums its products with all partitions, and starts the inverse."""
    work, twiddles = tier.work, tier.leaf_twiddles
    partitions, newest = tier.partitions, tier.newest
    for leaf in range(2 * first, 2 * last):
        inputs = advance(tier.inputs, leaf * partitions * 2 * CELL)
        response = advance(tier.response, leaf * partitions * 2 * CELL)
        a, b = split_leaf(read(work, 2 * leaf), read(work, 2 * leaf + 1), twiddles, leaf)
        write(inputs, 2 * newest, a)
        write(inputs, 2 * newest + 1, b)
        a, b = times(a, read(response, 0)), times(b, read(response, 1))
        slot = newest
        for age in range(1, partitions):
            slot = slot + 1 if slot + 1 < partitions else 0
            a = plus_product(a, read(inputs, 2 * slot), read(response, 2 * age))
            b = plus_product(b, read(inputs, 2 * slot + 1), read(response, 2 * age + 1))
        a, b = join_leaf(a, b, twiddles, leaf)
        write(work, 2 * leaf, a)
        write(work, 2 * leaf + 1, b)


@kernel
def _emit(convolver: ConvolverData, tier: Tier, due: int, first: int, last: int) -> None:
    """Adds the imaginary half to the output. As in overlap-save, the other has wrapped around."""
    future, work = advance(convolver.future, due & convolver.mask), tier.work
    for cell in range(4 * first, 4 * last):
        frame = cell * CELL_BINS
        store(future, frame, load(future, frame, CELL_BINS) + read(work, cell)[1])
