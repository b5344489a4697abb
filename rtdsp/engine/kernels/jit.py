"""Decorators for kernels, and for the few operations written in LLVM's own terms."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

from rtdsp.engine.native.numba_internals import NO_RUNTIME, NO_WRAPPERS

Function = TypeVar("Function", bound=Callable[..., Any])

# fastmath is off, since it would drop the NaN checks and let rounding depend on where a block ends.
OPTIONS = {"error_model": "numpy", **NO_RUNTIME}


def kernel(function: Function) -> Function:
    """Marks a function that kernels call. An entry point needs no decorator."""
    return cast(Function, numba.njit(**OPTIONS, **NO_WRAPPERS)(function))


def inline(function: Function) -> Function:
    """Like `kernel`, for a helper that must be inlined so that its vectors stay in registers."""
    return cast(Function, numba.njit(forceinline=True, **OPTIONS, **NO_WRAPPERS)(function))


def primitive(define: Callable[..., Any]) -> Callable[..., Any]:
    """Marks an operation that is written in LLVM IR.

    `define(context, *argument_types)` returns `emits(...)`. Constants arrive as Numba's literals.
    """
    return cast(Callable[..., Any], intrinsic(prefer_literal=True)(define))


def emits(result: Any, arguments: tuple[Any, ...], code: Callable[..., Any]) -> Any:
    """Joins a primitive's Numba types to `code(builder, *values)`, which generates its IR."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = code(builder, *values)
        if isinstance(result, numba.types.CPointer):
            return builder.bitcast(value, context.get_value_type(result))
        return context.get_dummy_value() if result == numba.types.none else value

    return result(*arguments), generate


def call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """Calls one of LLVM's intrinsics."""
    signature = ir.FunctionType(result, [value.type for value in values])
    function = builder.module.globals.get(name) or ir.Function(builder.module, signature, name)
    return builder.call(function, values)
