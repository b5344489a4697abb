"""The parallel filter bank, with a band in each vector lane.

A band's state is that of (1 − z⁻²)/(1 + a1·z⁻¹ + a2·z⁻²) alone. Its slider only weights the result,
so moving a slider disturbs no state. The bands are added up for four frames at once, because
summing across the lanes frame by frame takes twice as long.
"""

from collections.abc import Callable

from rtdsp.engine.kernels.jit import inline, kernel
from rtdsp.engine.kernels.memory import advance, view
from rtdsp.engine.kernels.samples import copy
from rtdsp.engine.kernels.vectors import (
    Vector,
    add_pairs,
    fms,
    fold_products,
    load,
    repeat,
    shift_in,
    store,
)
from rtdsp.engine.layout.units import A1, A2, B0, BANK_BANDS, X1, X2, Y1, Y2, Pass, UnitData
from rtdsp.engine.native.struct import Doubles

_ROW = BANK_BANDS


def _pass_for(channels: int) -> Callable[[Pass, Doubles, Doubles, int, int], None]:
    lanes, four_frames = BANK_BANDS * channels, 4 * channels

    @inline
    def add_up(a: Vector, b: Vector, c: Vector, d: Vector) -> Vector:
        """Sums each of four frames' rows of weighted bands, into one vector of four frames."""
        sums = add_pairs(add_pairs(a, b, channels), add_pairs(c, d, channels), channels)
        return sums if four_frames == _ROW else add_pairs(sums, sums, channels)

    @inline
    def add_to(target: Doubles, start: int, frame: Vector) -> None:
        store(target, start, load(target, start, channels) + repeat(frame, channels))

    @kernel
    def run_pass(bands: Pass, source: Doubles, target: Doubles, stride: int, frames: int) -> None:
        table = bands.table
        weights = load(table, B0 * lanes, lanes)
        a1, a2 = load(table, A1 * lanes, lanes), load(table, A2 * lanes, lanes)
        y1, y2 = load(table, Y1 * lanes, lanes), load(table, Y2 * lanes, lanes)
        # Every band has the same input, so one vector of it is enough.
        x1, x2 = load(table, X1 * lanes, _ROW), load(table, X2 * lanes, _ROW)
        for _ in range(frames // 4):
            xa = repeat(load(source, 0, channels), _ROW)
            xb = repeat(load(source, stride, channels), _ROW)
            ya = fms(a1, y1, fms(a2, y2, repeat(xa - x2, lanes)))
            yb = fms(a1, ya, fms(a2, y1, repeat(xb - x1, lanes)))
            x2 = repeat(load(source, 2 * stride, channels), _ROW)
            x1 = repeat(load(source, 3 * stride, channels), _ROW)
            y2 = fms(a1, yb, fms(a2, ya, repeat(x2 - xa, lanes)))
            y1 = fms(a1, y2, fms(a2, yb, repeat(x1 - xb, lanes)))
            sums = add_up(
                fold_products(weights, ya, _ROW),
                fold_products(weights, yb, _ROW),
                fold_products(weights, y2, _ROW),
                fold_products(weights, y1, _ROW),
            )
            if stride == channels:
                store(target, 0, load(target, 0, four_frames) + repeat(sums, four_frames))
            else:
                for frame in range(4):
                    add_to(target, frame * stride, sums)
                    sums = shift_in(sums, repeat(sums, channels))
            source, target = advance(source, 4 * stride), advance(target, 4 * stride)
        for frame in range(frames % 4):
            x = repeat(load(source, frame * stride, channels), _ROW)
            y = fms(a1, y1, fms(a2, y2, repeat(x - x2, lanes)))
            row = fold_products(weights, y, _ROW)
            add_to(target, frame * stride, add_up(row, row, row, row))
            x1, x2, y1, y2 = x, x1, y, y1
        store(table, X1 * lanes, repeat(x1, lanes))
        store(table, X2 * lanes, repeat(x2, lanes))
        store(table, Y1 * lanes, y1)
        store(table, Y2 * lanes, y2)

    return run_pass


_mono, _pair = _pass_for(1), _pass_for(2)


def run_bank(unit: UnitData, buffer: Doubles, scratch: Doubles, frames: int) -> None:
    passes = view(Pass, unit.structures)
    source = buffer
    # With more bands than lanes, the later passes of a channel still need its untouched input.
    if unit.count > 1 and passes[0].channel == passes[1].channel:
        copy(buffer, scratch, frames * unit.stride)
        source = scratch
    for index in range(unit.count):
        bands, channel = passes[index], passes[index].channel
        arguments = bands, advance(source, channel), advance(buffer, channel), unit.stride, frames
        if bands.channels == 1:
            _mono(*arguments)
        else:
            _pair(*arguments)
