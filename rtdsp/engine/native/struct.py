"""C structures that Python fills in and kernels read, declared once with annotations."""

import ctypes
import typing
from collections.abc import Sequence
from typing import Annotated, Any, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

Doubles: TypeAlias = Annotated[Any, ctypes.POINTER(ctypes.c_double)]
Singles: TypeAlias = Annotated[Any, ctypes.POINTER(ctypes.c_float)]
Ints: TypeAlias = Annotated[Any, ctypes.POINTER(ctypes.c_int64)]
Address: TypeAlias = Annotated[int, ctypes.c_ssize_t]

_CACHE_LINE = 64


class Struct(ctypes.Structure):
    """A C structure whose pointer fields take NumPy arrays, and which keeps those arrays alive."""

    def __setattr__(self, name: str, value: object) -> None:
        if isinstance(value, np.ndarray | Struct):
            vars(self)[f"_held_{name}"] = value
        if isinstance(value, np.ndarray):
            pointer = ctypes.POINTER(np.ctypeslib.as_ctypes_type(value.dtype))
            value = ctypes.cast(value.ctypes.data, pointer)
        super().__setattr__(name, value)

    @classmethod
    def filled_from(cls, sources: Sequence[object], **given: object) -> Self:
        """Each field that is not `given` takes its namesake from `sources`, or is 0."""
        names = [field[0] for field in cls._fields_ if field[0] not in given]
        found = {name: getattr(s, name) for s in sources for name in names if hasattr(s, name)}
        return cls(**found, **given)

    @property
    def address(self) -> int:
        return ctypes.addressof(self)

    def address_of(self, field: str) -> int:
        return self.address + int(getattr(type(self), field).offset)


StructType = TypeVar("StructType", bound=Struct)


def struct(cls: type[StructType]) -> type[StructType]:
    """Lays out a class's annotations as its fields."""
    hints = typing.get_type_hints(cls, include_extras=True)
    cls._fields_ = [(name, c_type(hint)) for name, hint in hints.items()]
    return cls


def c_type(hint: Any) -> Any:
    """The C type behind an annotation: `int` and `float` are 64 bits wide."""
    if typing.get_origin(hint) is Annotated:
        return hint.__metadata__[0]
    return {int: ctypes.c_int64, float: ctypes.c_double}.get(hint, hint)


def array_of(cls: type[StructType], items: list[StructType]) -> Any:
    """Copies of `items` side by side, for a pointer field. It keeps what they point to alive."""
    array = (cls * len(items))(*items)
    vars(array)["items"] = items
    return array


def zeros(shape: int | tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Memory for the audio thread, aligned to a cache line and touched so that it cannot fault."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.full(size + _CACHE_LINE, 0, dtype=np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def ints(values: Sequence[int]) -> NDArray[np.int64]:
    return np.array(values, dtype=np.int64)


def aligned(values: NDArray[Any]) -> NDArray[Any]:
    copy = zeros(values.shape, values.dtype)
    copy[...] = values
    return copy
