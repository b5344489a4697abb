"""One biquad on a stream of one or two channels, with successive samples in the vector lanes.

For so few sections, `cascade.py` would leave most lanes idle, and wait for its recursion at every
frame. This is the block state-space form instead. The output is b0·x + w, where w has the biquad's
poles. Each vector of w is a weighted sum of its inputs and of the state before it, so the recursion
is waited for only once a vector. The state is the last w and its difference from the one before,
since two nearly equal values would lose the low frequencies to rounding.

Vectors are aligned to the start of the stream, and an unfinished one is worked out again when more
frames come. So every sample meets the same arithmetic however the input is cut.
"""

from collections.abc import Callable

from rtdsp.engine.kernels.jit import inline, kernel
from rtdsp.engine.kernels.memory import advance, view
from rtdsp.engine.kernels.samples import copy
from rtdsp.engine.kernels.vectors import Vector, fma, fms, load, repeat, spread, store, weigh_rows
from rtdsp.engine.layout.units import X1, X2, Y1, Y2, BlockBiquad, Pass
from rtdsp.engine.native.struct import Doubles
from rtdsp.engine.native.target import LANES


def biquad_pass(channels: int) -> Callable[[Pass, Doubles, int, int], None]:
    last, before_last = LANES - channels, LANES - 2 * channels
    weight_count = LANES // channels * LANES

    @inline
    def frame(samples: Doubles, start: int) -> Vector:
        return repeat(load(samples, start, channels), LANES)

    @inline
    def vector(lanes: Doubles) -> Vector:
        return load(lanes, 0, LANES)

    @kernel
    def run(
        biquad: BlockBiquad, source: Doubles, target: Doubles, count: int, keeps_state: bool
    ) -> None:
        """Filters `count` samples, which must be a whole number of vectors."""
        by_frame = load(biquad.by_frame, 0, weight_count)
        b0, by_x1, by_x2 = vector(biquad.b0), vector(biquad.by_x1), vector(biquad.by_x2)
        by_w1, by_delta, sign = vector(biquad.by_w1), vector(biquad.by_delta), vector(biquad.sign)
        w1_to_w1, delta_to_w1 = spread(by_w1, last, channels), spread(by_delta, last, channels)
        w1_to_delta, delta_to_delta = vector(biquad.w1_to_delta), vector(biquad.delta_to_delta)
        x1, x2, w1, delta = (
            vector(biquad.x1),
            vector(biquad.x2),
            vector(biquad.w1),
            vector(biquad.delta),
        )
        for start in range(0, count, LANES):
            here = advance(source, start)
            forced = weigh_rows(by_frame, here, channels, by_x2 * x2, by_x1 * x1)
            x1, x2 = frame(here, last), frame(here, before_last)
            store(
                target, start, fma(b0, vector(here), fma(delta, by_delta, fma(w1, by_w1, forced)))
            )
            forced_w1 = spread(forced, last, channels)
            forced_delta = fms(sign, spread(forced, before_last, channels), forced_w1)
            w1, delta = (
                fma(delta, delta_to_w1, fma(w1, w1_to_w1, forced_w1)),
                fma(delta, delta_to_delta, fma(w1, w1_to_delta, forced_delta)),
            )
        if keeps_state:
            _save_state(biquad, x1, x2, w1, delta)

    @inline
    def load_state(biquad: BlockBiquad, table: Doubles) -> None:
        """Converts the table's direct-form state, which may have come from an older section."""
        b0, x1, x2 = vector(biquad.b0), frame(table, X1 * channels), frame(table, X2 * channels)
        w1, w2 = fms(b0, x1, frame(table, Y1 * channels)), fms(b0, x2, frame(table, Y2 * channels))
        _save_state(biquad, x1, x2, w1, fms(vector(biquad.sign), w2, w1))

    @inline
    def save_history(table: Doubles, newest: int, older: int, samples: Doubles, count: int) -> None:
        """Keeps the last two frames in the table, for a section that may replace this one."""
        for start in range(max(count - 2 * channels, 0), count, channels):
            store(table, older * channels, load(table, newest * channels, channels))
            store(table, newest * channels, load(samples, start, channels))

    def run_pass(section: Pass, samples: Doubles, stride: int, frames: int) -> None:
        table, biquad = section.table, view(BlockBiquad, section.block_biquad)
        if not biquad.started:
            biquad.started = 1
            load_state(biquad, table)
        done, total = 0, frames * channels
        save_history(table, X1, X2, samples, total)
        while done < total:
            here, filled = advance(samples, done), biquad.filled
            if not filled and total - done >= LANES:
                count = (total - done) // LANES * LANES
                run(biquad, here, here, count, count > 0)
            else:
                count = min(LANES - filled, total - done)
                copy(here, advance(biquad.inputs, filled), count)
                run(biquad, biquad.inputs, biquad.outputs, LANES, filled + count == LANES)
                copy(advance(biquad.outputs, filled), here, count)
                biquad.filled = (filled + count) % LANES
            done += count
        save_history(table, Y1, Y2, samples, total)

    return run_pass


@inline
def _save_state(biquad: BlockBiquad, x1: Vector, x2: Vector, w1: Vector, delta: Vector) -> None:
    store(biquad.x1, 0, x1)
    store(biquad.x2, 0, x2)
    store(biquad.w1, 0, w1)
    store(biquad.delta, 0, delta)
