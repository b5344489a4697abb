"""Decorators for kernels, and for the few operations written in LLVM's own terms."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it would drop the NaN checks, and let rounding depend on where a block ends.
OPTIONS = {"error_model": "numpy", "_nrt": False}
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **OPTIONS}


def kernel(function: Function) -> Function:
    return cast(Function, numba.njit(**_INTERNAL)(function))


def inline(function: Function) -> Function:
    """A helper whose vectors must stay in registers."""
    return cast(Function, numba.njit(forceinline=True, **_INTERNAL)(function))


def primitive(define: Callable[..., Any]) -> Callable[..., Any]:
    """`define(context, *argument_types)` returns `emits(...)`. Constants arrive as literals."""
    return cast(Callable[..., Any], intrinsic(prefer_literal=True)(define))


def emits(result: Any, arguments: tuple[Any, ...], code: Callable[..., Any]) -> Any:
    """A primitive's signature, and `code(builder, *values)` that generates it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = code(builder, *values)
        return context.get_dummy_value() if result == numba.types.none else value

    return result(*arguments), generate


def call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """Calls one of LLVM's own functions."""
    signature = ir.FunctionType(result, [value.type for value in values])
    function = numba.core.cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, values)
