"""Teaches Numba our structures, pointers and atomic words."""

import ctypes
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.imputils import lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import models, register_model, type_callable, typeof_impl

from rtdsp.engine.kernels.jit import emits, primitive
from rtdsp.engine.native.struct import Struct

_WORD = ir.IntType(64)


class _Reference(types.Type):  # type: ignore[misc]
    """A pointer to a structure, or to the first of several: `ref.field`, `ref[index]`."""

    def __init__(self, cls: Any) -> None:
        self.cls = cls
        self.fields = dict(cls._fields_)
        super().__init__(f"&{cls.__name__}")


class _Pointee(types.Dummy):  # type: ignore[misc]
    """A structure's class as a constant, for `view`."""

    def __init__(self, cls: Any) -> None:
        self.cls = cls
        super().__init__(f"class {cls.__name__}")


register_model(_Reference)(models.OpaqueModel)
register_model(_Pointee)(models.OpaqueModel)
typeof_impl.register(type(Struct))(lambda cls, context: _Pointee(cls))


def numba_type(c_type: Any) -> Any:
    """Structures and arrays held in place read as pointers to themselves."""
    if c_type is None:
        return types.none
    if issubclass(c_type, Struct):
        return _Reference(c_type)
    if issubclass(c_type, ctypes._Pointer | ctypes.Array):
        element: Any = c_type._type_
        item = numba_type(element)
        return item if isinstance(item, _Reference) else types.CPointer(item)
    return from_dtype(np.dtype(c_type))


def _field(builder: Any, reference: _Reference, value: Any, name: str, held: Any) -> Any:
    offset = _WORD(getattr(reference.cls, name).offset)
    return builder.bitcast(builder.gep(value, [offset]), held.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return numba_type(reference.fields[name]) if name in reference.fields else None


def _get(context: Any, builder: Any, reference: _Reference, value: Any, name: str) -> Any:
    held = context.get_value_type(numba_type(reference.fields[name]))
    place = _field(builder, reference, value, name, held)
    in_place = issubclass(reference.fields[name], Struct | ctypes.Array)
    return builder.bitcast(place, held) if in_place else builder.load(place)


def _set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    reference, given = signature.args
    value = context.cast(builder, values[1], given, numba_type(reference.fields[name]))
    builder.store(value, _field(builder, reference, values[0], name, value.type))


def _index_type(context: Any) -> Any:
    return lambda reference, index: reference if isinstance(reference, _Reference) else None


def _index(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.int64)
    size = _WORD(ctypes.sizeof(signature.args[0].cls))
    return builder.gep(values[0], [builder.mul(index, size)])


lower_getattr_generic(_Reference)(_get)
lower_setattr_generic(_Reference)(_set)
type_callable(operator.getitem)(_index_type)
lower_builtin(operator.getitem, _Reference, types.Integer)(_index)


@primitive
def view(context: Any, pointee: Any, address: Any) -> Any:
    """`address` as a pointer to a structure class, or to a NumPy scalar type."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[1], context.get_value_type(signature.return_type))

    if isinstance(pointee, _Pointee):
        return _Reference(pointee.cls)(pointee, types.int64), generate
    return types.CPointer(pointee.instance_type)(pointee, types.int64), generate


@primitive
def advance(context: Any, pointer: Any, count: Any) -> Any:
    return emits(pointer, (pointer, types.int64), lambda b, pointer, count: b.gep(pointer, [count]))


@primitive
def word(context: Any, reference: Any, name: Any) -> Any:
    """A pointer to a structure's 64-bit field, for the atomic operations."""
    if not isinstance(name, types.StringLiteral):
        return None
    return emits(
        types.CPointer(types.int64),
        (reference, name),
        lambda b, value, _: _field(b, reference, value, name.literal_value, _WORD),
    )


@primitive
def acquire(context: Any, place: Any) -> Any:
    return emits(types.int64, (place,), lambda b, place: b.load_atomic(place, "acquire", 8))


@primitive
def release(context: Any, place: Any, value: Any) -> Any:
    def code(builder: Any, place: Any, value: Any) -> None:
        builder.store_atomic(value, place, "release", 8)

    return emits(types.none, (place, types.int64), code)


@primitive
def compare_and_swap(context: Any, place: Any, expected: Any, value: Any) -> Any:
    """Stores `value` if `expected` is there, and says whether it was."""

    def code(builder: Any, *values: Any) -> Any:
        return builder.extract_value(builder.cmpxchg(*values, "acq_rel", "acquire"), 1)

    return emits(types.boolean, (place, types.int64, types.int64), code)
