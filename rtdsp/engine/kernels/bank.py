"""The parallel equalizer, with a band in each lane.

A band's state is that of (1 − z⁻²)/(1 + a1·z⁻¹ + a2·z⁻²) alone. Its slider only weights the
result, so moving one disturbs no state.
"""

from collections.abc import Callable

from rtdsp.engine.kernels.jit import kernel
from rtdsp.engine.kernels.memory import advance, view
from rtdsp.engine.kernels.samples import copy
from rtdsp.engine.kernels.vectors import fms, fold, load, repeat, store
from rtdsp.engine.layout.units import A1, A2, B0, BANK_BANDS, X1, X2, Y1, Y2, Pass, Unit
from rtdsp.engine.native.struct import Doubles


def _sweep_for(channels: int) -> Callable[[Doubles, Doubles, Doubles, int, int], None]:
    lanes = BANK_BANDS * channels

    @kernel
    def sweep(table: Doubles, source: Doubles, target: Doubles, stride: int, frames: int) -> None:
        weights = load(table, B0 * lanes, lanes)
        a1, a2 = load(table, A1 * lanes, lanes), load(table, A2 * lanes, lanes)
        y1, y2 = load(table, Y1 * lanes, lanes), load(table, Y2 * lanes, lanes)
        # Every band has the same input, so one copy of it is enough.
        x1, x2 = load(table, X1 * lanes, channels), load(table, X2 * lanes, channels)
        for frame in range(frames):
            here = frame * stride
            x = load(source, here, channels)
            y = fms(a1, y1, fms(a2, y2, repeat(x - x2, lanes)))
            store(target, here, load(target, here, channels) + fold(weights * y, channels))
            x1, x2, y1, y2 = x, x1, y, y1
        store(table, X1 * lanes, repeat(x1, lanes))
        store(table, X2 * lanes, repeat(x2, lanes))
        store(table, Y1 * lanes, y1)
        store(table, Y2 * lanes, y2)

    return sweep


_mono, _pair = _sweep_for(1), _sweep_for(2)


@kernel
def run_bank(unit: Unit, buffer: Doubles, scratch: Doubles, frames: int) -> None:
    sweeps = view(Pass, unit.parts)
    source = buffer
    # With more bands than lanes, the later sweeps of a channel still need its untouched input.
    if unit.count > 1 and sweeps[0].channel == sweeps[1].channel:
        copy(buffer, scratch, frames * unit.stride)
        source = scratch
    for index in range(unit.count):
        table, channel = sweeps[index].table, sweeps[index].channel
        arguments = table, advance(source, channel), advance(buffer, channel), unit.stride, frames
        if sweeps[index].shape == 1:
            _mono(*arguments)
        else:
            _pair(*arguments)
