"""The processor's floating-point mode, calls into C, and the clock."""

from typing import Any

from llvmlite import ir
from numba import types

from rtdsp.engine.kernels.jit import call, emits, kernel, primitive
from rtdsp.engine.layout.stream import Clock
from rtdsp.engine.native.llvmlite_internals import call_address
from rtdsp.engine.native.target import TRIPLE

_X86 = TRIPLE.startswith("x86_64")
_ARM = TRIPLE.startswith(("aarch64", "arm64"))
# Subnormal numbers are a hundred times slower, and a decaying filter would sit in them for good.
# These bits (FTZ and DAZ of MXCSR; FZ of FPCR) make them zero.
FLUSH_SUBNORMALS = 0x8040 if _X86 else 1 << 24

_INT, _WORD = ir.IntType(32), ir.IntType(64)


def _stack_slot(builder: Any) -> Any:
    with builder.goto_entry_block():
        return builder.alloca(_INT)


@primitive
def float_mode(context: Any) -> Any:
    def code(builder: Any) -> Any:
        if _X86:
            slot = _stack_slot(builder)
            call(builder, "llvm.x86.sse.stmxcsr", ir.VoidType(), slot)
            return builder.zext(builder.load(slot, typ=_INT), _WORD)
        return call(builder, "llvm.aarch64.get.fpcr", _WORD) if _ARM else _WORD(0)

    return emits(types.int64, (), code)


@primitive
def set_float_mode(context: Any, mode: Any) -> Any:
    def code(builder: Any, mode: Any) -> None:
        if _X86:
            builder.store(builder.trunc(mode, _INT), slot := _stack_slot(builder))
            call(builder, "llvm.x86.sse.ldmxcsr", ir.VoidType(), slot)
        elif _ARM:
            call(builder, "llvm.aarch64.set.fpcr", ir.VoidType(), mode)

    return emits(types.none, (types.int64,), code)


@primitive
def call_c(context: Any, function: Any, arguments: Any) -> Any:
    """Calls the C function at an address, with a tuple of integers and pointers.

    On every 64-bit system these travel in whole registers, whatever their width in C.
    """

    def code(builder: Any, function: Any, packed: Any) -> Any:
        passed = [builder.extract_value(packed, index) for index in range(len(arguments))]
        return call_address(builder, function, _WORD, passed)

    return emits(types.int64, (function, arguments), code)


@kernel
def now_ns(clock: Clock) -> int:
    if clock.ns_per_tick:
        call_c(clock.function, (clock.reading,))
        return int(clock.reading[0] * clock.ns_per_tick)
    call_c(clock.function, (clock.clock_id, clock.reading))
    return int(clock.reading[0] * 1_000_000_000 + clock.reading[1])
