"""One biquad on a whole stream of one or two channels, with a sample in each lane.

A cascade would leave most of its lanes idle, and wait for its recursion at every frame. Here the
output is b0·x plus the ringing w, which has the same poles. Each vector of w is a weighted sum of
the inputs and the state before it, so the recursion is waited for once a vector. The state is the
last value and the last step, since two nearly equal values would lose the low frequencies to
rounding.

Vectors follow the section's own clock, and an unfinished one is worked out again when more frames
come, so every sample meets the same arithmetic however the input is cut.
"""

from collections.abc import Callable

from rtdsp.engine.kernels.jit import inline, kernel
from rtdsp.engine.kernels.memory import advance, view
from rtdsp.engine.kernels.samples import copy
from rtdsp.engine.kernels.vectors import Vector, fma, fms, load, repeat, spread, store, weigh_rows
from rtdsp.engine.layout.units import X1, X2, Y1, Y2, Lone, Pass
from rtdsp.engine.native.struct import Doubles
from rtdsp.engine.native.target import LANES


def sweep_lone(channels: int) -> Callable[[Pass, Doubles, int, int], None]:
    last, before_last = LANES - channels, LANES - 2 * channels
    weight_count = LANES // channels * LANES

    @inline
    def frame(samples: Doubles, start: int) -> Vector:
        return repeat(load(samples, start, channels), LANES)

    @inline
    def whole(lanes: Doubles) -> Vector:
        return load(lanes, 0, LANES)

    @kernel
    def run(lone: Lone, source: Doubles, target: Doubles, count: int, moves_on: bool) -> None:
        """`count` samples, in whole vectors."""
        by_frame = load(lone.by_frame, 0, weight_count)
        b0, by_x1, by_x2 = whole(lone.b0), whole(lone.by_x1), whole(lone.by_x2)
        by_w1, by_step, side = whole(lone.by_w1), whole(lone.by_step), whole(lone.side)
        w1_to_w1, step_to_w1 = spread(by_w1, last, channels), spread(by_step, last, channels)
        w1_to_step, step_to_step = whole(lone.w1_to_step), whole(lone.step_to_step)
        x1, x2, w1, step = whole(lone.x1), whole(lone.x2), whole(lone.w1), whole(lone.step)
        for start in range(0, count, LANES):
            here = advance(source, start)
            forced = weigh_rows(by_frame, here, channels, by_x2 * x2, by_x1 * x1)
            x1, x2 = frame(here, last), frame(here, before_last)
            store(target, start, fma(b0, whole(here), fma(step, by_step, fma(w1, by_w1, forced))))
            forced_w1 = spread(forced, last, channels)
            forced_step = fms(side, spread(forced, before_last, channels), forced_w1)
            w1, step = (
                fma(step, step_to_w1, fma(w1, w1_to_w1, forced_w1)),
                fma(step, step_to_step, fma(w1, w1_to_step, forced_step)),
            )
        if moves_on:
            _keep(lone, x1, x2, w1, step)

    @inline
    def begin(lone: Lone, table: Doubles) -> None:
        """The table may hold an older section's state."""
        b0, x1, x2 = whole(lone.b0), frame(table, X1 * channels), frame(table, X2 * channels)
        w1, w2 = fms(b0, x1, frame(table, Y1 * channels)), fms(b0, x2, frame(table, Y2 * channels))
        _keep(lone, x1, x2, w1, fms(whole(lone.side), w2, w1))

    @inline
    def note(table: Doubles, newest: int, older: int, samples: Doubles, count: int) -> None:
        """The last two frames, for the section that may take over from this one."""
        for start in range(max(count - 2 * channels, 0), count, channels):
            store(table, older * channels, load(table, newest * channels, channels))
            store(table, newest * channels, load(samples, start, channels))

    def sweep(section: Pass, samples: Doubles, stride: int, frames: int) -> None:
        table, lone = section.table, view(Lone, section.lone)
        if not lone.begun:
            lone.begun = 1
            begin(lone, table)
        done, total = 0, frames * channels
        note(table, X1, X2, samples, total)
        while done < total:
            here, filled = advance(samples, done), lone.filled
            if not filled and total - done >= LANES:
                count = (total - done) // LANES * LANES
                run(lone, here, here, count, count > 0)
            else:
                count = min(LANES - filled, total - done)
                copy(here, advance(lone.inputs, filled), count)
                run(lone, lone.inputs, lone.outputs, LANES, filled + count == LANES)
                copy(advance(lone.outputs, filled), here, count)
                lone.filled = (filled + count) % LANES
            done += count
        note(table, Y1, Y2, samples, total)

    return sweep


@inline
def _keep(lone: Lone, x1: Vector, x2: Vector, w1: Vector, step: Vector) -> None:
    store(lone.x1, 0, x1)
    store(lone.x2, 0, x2)
    store(lone.w1, 0, w1)
    store(lone.step, 0, step)
