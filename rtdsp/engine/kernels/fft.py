"""The convolver's FFT, in passes that can stop after any slice.

No library's FFT will do here: those that Python can reach allocate or lock, and none can pause
halfway, which is what keeps a long transform from landing in a single callback.

Two blocks of P real samples are packed as one complex polynomial, `older + i·newer`, and reduced
modulo x^P − i. Each pass splits every modulus into its factors, until a bin is the value at one
root. Products of such spectra are convolutions, so neither a bit reversal nor a real-to-complex
step is needed. See Bernstein, "Multidigit multiplication for mathematicians" (2001).
"""

from typing import TypeAlias

from rtdsp.engine.kernels.jit import inline, kernel
from rtdsp.engine.kernels.vectors import (
    Vector,
    evens,
    fma,
    fms,
    load,
    odds,
    splat,
    store,
    zip_high,
    zip_low,
)
from rtdsp.engine.layout.units import CELL, CELL_BINS, Tier
from rtdsp.engine.native.struct import Doubles

Cell: TypeAlias = tuple[Vector, Vector]


@inline
def read(cells: Doubles, index: int) -> Cell:
    return load(cells, index * CELL, CELL_BINS), load(cells, index * CELL + CELL_BINS, CELL_BINS)


@inline
def write(cells: Doubles, index: int, value: Cell) -> None:
    store(cells, index * CELL, value[0])
    store(cells, index * CELL + CELL_BINS, value[1])


@inline
def times(a: Cell, b: Cell) -> Cell:
    return fms(a[1], b[1], a[0] * b[0]), fma(a[0], b[1], a[1] * b[0])


@inline
def plus_product(total: Cell, a: Cell, b: Cell) -> Cell:
    return fms(a[1], b[1], fma(a[0], b[0], total[0])), fma(a[0], b[1], fma(a[1], b[0], total[1]))


@inline
def _over(a: Cell, b: Cell) -> Cell:
    """a/b, for b on the unit circle."""
    return fma(a[1], b[1], a[0] * b[0]), fms(a[0], b[1], a[1] * b[0])


@inline
def _butterfly(a: Cell, b: Cell) -> tuple[Cell, Cell]:
    return (a[0] + b[0], a[1] + b[1]), (a[0] - b[0], a[1] - b[1])


@inline
def _twiddle(table: Doubles, index: int) -> Cell:
    return splat(table[2 * index], CELL_BINS), splat(table[2 * index + 1], CELL_BINS)


@kernel
def radix4(tier: Tier, depth: int, inverse: bool, first: int, last: int) -> None:
    """Runs slices `first` to `last` of the pass that splits 4^depth blocks, or joins them."""
    work, twiddles = tier.work, tier.twiddles
    shift = 2 * (tier.depth - depth) - 1
    quarter = 1 << shift
    earlier_blocks = ((1 << 2 * depth) - 1) // 3
    for index in range(first, last):
        block = index >> shift
        cell = index + 3 * quarter * block
        row = 3 * (earlier_blocks + block)
        r1, r2 = _twiddle(twiddles, row), _twiddle(twiddles, row + 1)
        r3 = _twiddle(twiddles, row + 2)
        a, b = read(work, cell), read(work, cell + quarter)
        c, d = read(work, cell + 2 * quarter), read(work, cell + 3 * quarter)
        if inverse:
            even_sum, odd_sum = _butterfly(a, b)
            even, turned = _butterfly(c, d)
            a, c = _butterfly(even_sum, even)
            b = _over((odd_sum[0] + turned[1], odd_sum[1] - turned[0]), r1)
            d = _over((odd_sum[0] - turned[1], odd_sum[1] + turned[0]), r3)
            c = _over(c, r2)
        else:
            even_sum, even = _butterfly(a, times(c, r2))
            odd_sum, odd = _butterfly(times(b, r1), times(d, r3))
            a, b = _butterfly(even_sum, odd_sum)
            c = even[0] - odd[1], even[1] + odd[0]
            d = even[0] + odd[1], even[1] - odd[0]
        write(work, cell, a)
        write(work, cell + quarter, b)
        write(work, cell + 2 * quarter, c)
        write(work, cell + 3 * quarter, d)


@inline
def split_leaf(a: Cell, b: Cell, twiddles: Doubles, leaf: int) -> tuple[Cell, Cell]:
    """Does the last four splits in registers. Interleaving lines up each butterfly's inputs."""
    a, b = _butterfly(a, times(b, read(twiddles, 4 * leaf)))
    for split in range(1, 4):
        low = zip_low(a[0], b[0]), zip_low(a[1], b[1])
        high = zip_high(a[0], b[0]), zip_high(a[1], b[1])
        a, b = _butterfly(low, times(high, read(twiddles, 4 * leaf + split)))
    return a, b


@inline
def join_leaf(a: Cell, b: Cell, twiddles: Doubles, leaf: int) -> tuple[Cell, Cell]:
    for undone in range(3):
        low, high = _butterfly(a, b)
        high = _over(high, read(twiddles, 4 * leaf + 3 - undone))
        a = evens(low[0], high[0]), evens(low[1], high[1])
        b = odds(low[0], high[0]), odds(low[1], high[1])
    a, b = _butterfly(a, b)
    return a, _over(b, read(twiddles, 4 * leaf))
