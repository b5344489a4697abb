"""Converts samples into the float64 buffer and out of it. LLVM vectorizes these loops itself."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from rtdsp.engine.kernels.jit import call, emits, inline, kernel, primitive
from rtdsp.engine.kernels.memory import advance, view
from rtdsp.engine.layout.arrays import FLOAT32, FLOAT64, INT16
from rtdsp.engine.layout.plan import Runner
from rtdsp.engine.native.struct import Doubles

# Anything larger is no sound, and could overflow a filter's state or a float32.
_LARGEST_SAMPLE = 1e30


@primitive
def _magnitude_bits(context: Any, value: Any) -> Any:
    """The bits of |value| as an integer. These sort as magnitudes do, with NaN above them all."""
    # LLVM vectorizes a maximum of integers, but not one of floats that must respect NaN.
    word = ir.IntType(64)
    return emits(
        types.int64, (types.float64,), lambda b, v: b.and_(b.bitcast(v, word), word(2**63 - 1))
    )


@primitive
def _from_bits(context: Any, bits: Any) -> Any:
    return emits(types.float64, (types.int64,), lambda b, v: b.bitcast(v, ir.DoubleType()))


@primitive
def _nearest(context: Any, value: Any) -> Any:
    def code(builder: Any, value: Any) -> Any:
        return builder.fptosi(call(builder, "llvm.rint.f64", value.type, value), ir.IntType(32))

    return emits(types.int32, (types.float64,), code)


@inline
def smooth_step(position: float) -> float:
    """A fade from 0 to 1 with continuous curvature, which splatters less than a raised cosine."""
    x = min(max(position, 0.0), 1.0)
    return x * x * x * (10 + x * (6 * x - 15))


@kernel
def copy(source: Any, target: Any, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@kernel
def copy_channel(source: Any, source_stride: int, target: Any, stride: int, frames: int) -> None:
    for frame in range(frames):
        target[frame * stride] = source[frame * source_stride]


@kernel
def sanitize(runner: Runner, count: int) -> float:
    """Zeroes and counts the buffer's NaN, infinite and absurd samples. Returns the rest's peak."""
    buffer = runner.buffer
    top = 0
    for i in range(count):
        top = max(top, _magnitude_bits(buffer[i]))
    if top <= _magnitude_bits(_LARGEST_SAMPLE):
        return float(_from_bits(top))
    peak = 0.0
    for i in range(count):
        if not abs(buffer[i]) <= _LARGEST_SAMPLE:
            buffer[i] = 0.0
            runner.replaced += 1
        peak = max(peak, abs(buffer[i]))
    return peak


@kernel
def _move_floats(source: Any, target: Any, count: int) -> int:
    """Copies, and returns the `_magnitude_bits` of the peak."""
    top = 0
    for i in range(count):
        value = source[i]
        target[i] = value
        top = max(top, _magnitude_bits(value))
    return top


@kernel
def _read_integers(source: Any, buffer: Doubles, count: int, scale: float) -> None:
    for i in range(count):
        buffer[i] = source[i] * scale


@kernel
def _write_integers(runner: Runner, target: Any, count: int, container: int) -> None:
    """Rounds to nearest at `runner.bits`, saturates, and aligns to the top of the container."""
    peak = sanitize(runner, count)
    runner.peak = max(runner.peak, peak)
    buffer, bits = runner.buffer, min(runner.bits, container)
    full, shift = float(1 << (bits - 1)), np.int32(container - bits)
    if peak * full >= full - 0.5:
        clipped = 0
        for i in range(count):
            value = buffer[i] * full
            clipped += (value >= full - 0.5) | (value < -full - 0.5)
            buffer[i] = min(max(value, -full), full - 1) / full
        runner.clipped += clipped
    for i in range(count):
        target[i] = _nearest(buffer[i] * full) << shift


@kernel
def _write_floats(runner: Runner, target: Any, count: int) -> None:
    top = _move_floats(runner.buffer, target, count)
    if top > _magnitude_bits(_LARGEST_SAMPLE):
        sanitize(runner, count)
        top = _move_floats(runner.buffer, target, count)
    runner.peak = max(runner.peak, _from_bits(top))


@kernel
def read_samples(runner: Runner, address: int, format: int, start: int, count: int) -> None:
    buffer, top = runner.buffer, 0
    if format == FLOAT32:
        top = _move_floats(advance(view(np.float32, address), start), buffer, count)
    elif format == FLOAT64:
        top = _move_floats(advance(view(np.float64, address), start), buffer, count)
    elif format == INT16:
        _read_integers(advance(view(np.int16, address), start), buffer, count, 0.5**15)
    else:
        _read_integers(advance(view(np.int32, address), start), buffer, count, 0.5**31)
    if top > _magnitude_bits(_LARGEST_SAMPLE):
        sanitize(runner, count)


@kernel
def write_samples(runner: Runner, address: int, format: int, start: int, count: int) -> None:
    if format == FLOAT32:
        _write_floats(runner, advance(view(np.float32, address), start), count)
    elif format == FLOAT64:
        _write_floats(runner, advance(view(np.float64, address), start), count)
    elif format == INT16:
        _write_integers(runner, advance(view(np.int16, address), start), count, 16)
    else:
        _write_integers(runner, advance(view(np.int32, address), start), count, 32)
