"""Teaches Numba to use our C structures through pointers, and gives kernels atomic operations."""

import ctypes
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
    typeof_impl,
)

from rtdsp.engine.kernels.jit import emits, primitive
from rtdsp.engine.native.llvmlite_internals import untyped
from rtdsp.engine.native.numba_internals import AttributeTemplate
from rtdsp.engine.native.struct import Struct

_BYTE, _WORD = ir.IntType(8), ir.IntType(64)


class _Reference(types.Type):  # type: ignore[misc]
    """A pointer to a structure, or to the first of several: `ref.field`, `ref[index]`."""

    def __init__(self, cls: Any) -> None:
        self.cls = cls
        self.fields = dict(cls._fields_)
        super().__init__(f"&{cls.__name__}")


class _StructClass(types.Dummy):  # type: ignore[misc]
    """A structure's class as a constant, for `view`."""

    def __init__(self, cls: Any) -> None:
        self.cls = cls
        super().__init__(f"class {cls.__name__}")


register_model(_Reference)(models.OpaqueModel)
register_model(_StructClass)(models.OpaqueModel)
typeof_impl.register(type(Struct))(lambda cls, context: _StructClass(cls))


def numba_type(c_type: Any) -> Any:
    """Numba's type for a C type. A structure or array in a field reads as a pointer to it."""
    if c_type is None:
        return types.none
    if issubclass(c_type, Struct):
        return _Reference(c_type)
    if issubclass(c_type, ctypes._Pointer | ctypes.Array):
        element: Any = c_type._type_
        item = numba_type(element)
        return item if isinstance(item, _Reference) else types.CPointer(item)
    return from_dtype(np.dtype(c_type))


def _offset(reference: _Reference, name: str) -> Any:
    return _WORD(getattr(reference.cls, name).offset)


def _add_bytes(builder: Any, pointer: Any, count: Any) -> Any:
    return builder.gep(pointer, [count], source_etype=_BYTE)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return numba_type(reference.fields[name]) if name in reference.fields else None


def _get(context: Any, builder: Any, reference: _Reference, value: Any, name: str) -> Any:
    field_type = context.get_value_type(numba_type(reference.fields[name]))
    address = _add_bytes(builder, value, _offset(reference, name))
    if issubclass(reference.fields[name], Struct | ctypes.Array):
        return builder.bitcast(address, field_type)
    return builder.load(address, typ=field_type)


def _set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    reference, given = signature.args
    value = context.cast(builder, values[1], given, numba_type(reference.fields[name]))
    builder.store(value, untyped(builder, values[0], _offset(reference, name), _BYTE))


def _index_type(context: Any) -> Any:
    return lambda reference, index: reference if isinstance(reference, _Reference) else None


def _index(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.int64)
    size = _WORD(ctypes.sizeof(signature.args[0].cls))
    return _add_bytes(builder, values[0], builder.mul(index, size))


lower_getattr_generic(_Reference)(_get)
lower_setattr_generic(_Reference)(_set)
type_callable(operator.getitem)(_index_type)
lower_builtin(operator.getitem, _Reference, types.Integer)(_index)


@primitive
def view(context: Any, target: Any, address: Any) -> Any:
    """`address` as a pointer to a structure class, or to a NumPy scalar type."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[1], context.get_value_type(signature.return_type))

    if isinstance(target, _StructClass):
        return _Reference(target.cls)(target, types.int64), generate
    return types.CPointer(target.instance_type)(target, types.int64), generate


@primitive
def advance(context: Any, pointer: Any, count: Any) -> Any:
    """The pointer, moved on by `count` numbers."""
    element = ir.IntType(pointer.dtype.bitwidth)
    return emits(
        pointer, (pointer, types.int64), lambda b, p, n: b.gep(p, [n], source_etype=element)
    )


@primitive
def word(context: Any, reference: Any, name: Any) -> Any:
    """A pointer to a structure's 64-bit field, for the atomic operations."""
    if not isinstance(name, types.StringLiteral):
        return None
    return emits(
        types.CPointer(types.int64),
        (reference, name),
        lambda b, value, _: _add_bytes(b, value, _offset(reference, name.literal_value)),
    )


@primitive
def acquire(context: Any, address: Any) -> Any:
    """An atomic load, after which all that came before the matching `release` is visible."""
    return emits(types.int64, (address,), lambda b, p: b.load_atomic(p, "acquire", 8, typ=_WORD))


@primitive
def release(context: Any, address: Any, value: Any) -> Any:
    """An atomic store, which publishes everything that this thread has written so far."""

    def code(builder: Any, address: Any, value: Any) -> None:
        builder.store_atomic(value, address, "release", 8)

    return emits(types.none, (address, types.int64), code)


@primitive
def compare_and_swap(context: Any, address: Any, expected: Any, value: Any) -> Any:
    """Stores `value` if `expected` is there, and says whether it was."""

    def code(builder: Any, *values: Any) -> Any:
        return builder.extract_value(builder.cmpxchg(*values, "acq_rel", "acquire"), 1)

    return emits(types.boolean, (address, types.int64, types.int64), code)
