"""Biquads in series, with a section in each vector lane.

Section k works STAGGER·k frames behind the first, so every lane has its input ready, and one vector
operation advances them all. This pipeline fills and drains within each chunk. So it adds no delay,
and every sample meets the same arithmetic however the input is cut.

The sections are in direct form I, whose recursion waits for a single multiply-add. With a stagger
of four, the shift from lane to lane is off that critical path.
"""

from collections.abc import Callable

from rtdsp.engine.kernels.jit import inline
from rtdsp.engine.kernels.memory import advance, view
from rtdsp.engine.kernels.system import call_c
from rtdsp.engine.kernels.vectors import (
    Vector,
    countdown,
    fma,
    fms,
    load,
    repeat,
    shift_in,
    splat,
    store,
    where_within,
)
from rtdsp.engine.layout.units import A1, A2, B0, B1, B2, STAGGER, X1, X2, Y1, Y2, Pass, UnitData
from rtdsp.engine.native.struct import Doubles


def cascade_pass(lanes: int, channels: int) -> Callable[[Pass, Doubles, int, int], None]:
    """Makes the kernel for one shape. The last section is in the first lanes, ready to store."""
    lag = STAGGER * (lanes // channels - 1)

    @inline
    def biquads(table: Vector, x: Vector, x1: Vector, x2: Vector, y1: Vector, y2: Vector) -> Vector:
        b0, b1, b2, a1, a2 = table
        # The newest terms come last, as they are ready last.
        return fms(a1, y1, fms(a2, y2, fma(b0, x, fma(b1, x1, b2 * x2))))

    def run(sections: Pass, samples: Doubles, stride: int, frames: int) -> None:
        table = sections.table
        coefficients = (
            load(table, B0 * lanes, lanes),
            load(table, B1 * lanes, lanes),
            load(table, B2 * lanes, lanes),
            load(table, A1 * lanes, lanes),
            load(table, A2 * lanes, lanes),
        )
        x1, x2 = load(table, X1 * lanes, lanes), load(table, X2 * lanes, lanes)
        y1, y2 = load(table, Y1 * lanes, lanes), load(table, Y2 * lanes, lanes)
        # These are the last four outputs, which are on their way to the next lanes.
        out1 = out2 = out3 = out4 = splat(0.0, lanes)
        behind = countdown(lanes, channels) * splat(STAGGER, lanes)
        end = splat(frames, lanes)

        time = 0
        while time < frames + lag:
            if lag + 2 <= time <= frames - 4:
                # Every lane is at work. The loop is unrolled four times, after which each variable
                # has its old role again, so that no register has to be copied.
                while time <= frames - 4:
                    here, there = time * stride, (time - lag) * stride
                    xa = shift_in(out4, load(samples, here, channels))
                    out4 = biquads(coefficients, xa, x1, x2, y1, y2)
                    xb = shift_in(out3, load(samples, here + stride, channels))
                    out3 = biquads(coefficients, xb, xa, x1, out4, y1)
                    x2 = shift_in(y2, load(samples, here + 2 * stride, channels))
                    y2 = biquads(coefficients, x2, xb, xa, out3, out4)
                    x1 = shift_in(y1, load(samples, here + 3 * stride, channels))
                    y1 = biquads(coefficients, x1, x2, xb, y2, out3)
                    store(samples, there, repeat(out4, channels))
                    store(samples, there + stride, repeat(out3, channels))
                    store(samples, there + 2 * stride, repeat(y2, channels))
                    store(samples, there + 3 * stride, repeat(y1, channels))
                    time += 4
                out1, out2 = y1, y2
                continue
            # The pipeline is filling or draining. A lane that is outside the chunk keeps its state.
            x = shift_in(out4, load(samples, min(time, frames - 1) * stride, channels))
            y = biquads(coefficients, x, x1, x2, y1, y2)
            frame = splat(time, lanes) - behind
            x1, x2 = where_within(frame, end, x, x1), where_within(frame, end, x1, x2)
            y1, y2 = where_within(frame, end, y, y1), where_within(frame, end, y1, y2)
            out1, out2, out3, out4 = y, out1, out2, out3
            if time >= lag:
                store(samples, (time - lag) * stride, repeat(y, channels))
            time += 1

        store(table, X1 * lanes, x1)
        store(table, X2 * lanes, x2)
        store(table, Y1 * lanes, y1)
        store(table, Y2 * lanes, y2)

    return run


def run_cascade(unit: UnitData, buffer: Doubles, scratch: Doubles, frames: int) -> None:
    for index in range(unit.count):
        sections = view(Pass, unit.structures)[index]
        call_c(sections.kernel, (sections, advance(buffer, sections.channel), unit.stride, frames))
