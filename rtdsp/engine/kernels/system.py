"""The processor's floating-point mode, and the clock."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from rtdsp.engine.kernels.jit import call, emits, kernel, primitive
from rtdsp.engine.layout.stream import Clock
from rtdsp.engine.native.target import TRIPLE

_X86 = TRIPLE.startswith("x86_64")
_ARM = TRIPLE.startswith(("aarch64", "arm64"))
# Subnormal numbers cost a hundred times more, and a decaying filter would sit in them for good.
# These bits (FTZ and DAZ of MXCSR; FZ of FPCR) make them zero.
FLUSH_SUBNORMALS = 0x8040 if _X86 else 1 << 24

_INT, _WORD = ir.IntType(32), ir.IntType(64)


@primitive
def float_mode(context: Any) -> Any:
    def code(builder: Any) -> Any:
        if _X86:
            slot = cgutils.alloca_once(builder, _INT)
            call(builder, "llvm.x86.sse.stmxcsr", ir.VoidType(), slot)
            return builder.zext(builder.load(slot), _WORD)
        return call(builder, "llvm.aarch64.get.fpcr", _WORD) if _ARM else _WORD(0)

    return emits(types.int64, (), code)


@primitive
def set_float_mode(context: Any, mode: Any) -> Any:
    def code(builder: Any, mode: Any) -> None:
        if _X86:
            slot = cgutils.alloca_once_value(builder, builder.trunc(mode, _INT))
            call(builder, "llvm.x86.sse.ldmxcsr", ir.VoidType(), slot)
        elif _ARM:
            call(builder, "llvm.aarch64.set.fpcr", ir.VoidType(), mode)

    return emits(types.none, (types.int64,), code)


@primitive
def _call_clock(context: Any, function: Any, first: Any, second: Any) -> Any:
    """Calls a C function that takes an int and a pointer, or just the pointer."""

    def code(builder: Any, function: Any, *values: Any) -> None:
        passed = values[1:] if first == types.none else (builder.trunc(values[0], _INT), values[1])
        signature = ir.FunctionType(_INT, [value.type for value in passed])
        builder.call(builder.inttoptr(function, signature.as_pointer()), passed)

    return emits(types.none, (function, first, second), code)


@kernel
def now_ns(clock: Clock) -> int:
    if clock.ns_per_tick:
        _call_clock(clock.function, None, clock.reading)
        return int(clock.reading[0] * clock.ns_per_tick)
    _call_clock(clock.function, clock.clock_id, clock.reading)
    return int(clock.reading[0] * 1_000_000_000 + clock.reading[1])
