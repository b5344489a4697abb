"""What the compiled `process` needs in order to be a built-in function of Python itself.

It is one because a call through ctypes costs several times as much as filtering a small block, and
so do a few checks written in Python.
"""

import ctypes
from typing import Annotated, Any

from rtdsp.engine.layout.plan import Runner
from rtdsp.engine.native.struct import Address, Struct, struct

FLOAT32, FLOAT64, INT16, INT32 = range(4)
FORMATS = 4
# These are NumPy's array flags.
C_CONTIGUOUS, ALIGNED, WRITEABLE = 0x1, 0x100, 0x400


@struct
class ArrayHead(Struct):
    """The start of a NumPy array object. Up to `type`, every Python object starts this way."""

    references: Annotated[Any, ctypes.c_int8 * (object.__basicsize__ - 8)]
    type: Address
    data: Address
    ndim: Annotated[int, ctypes.c_int]
    shape: Annotated[Any, ctypes.POINTER(ctypes.c_ssize_t)]
    strides: Address
    base: Address
    dtype: Address
    flags: Annotated[int, ctypes.c_int]


@struct
class MethodDef(Struct):
    """Python's PyMethodDef."""

    name: Annotated[bytes, ctypes.c_char_p]
    function: Address
    flags: Annotated[int, ctypes.c_int]
    doc: Address


@struct
class Binding(Struct):
    """The function's `self`, which keeps alive everything that the function points to."""

    definition: MethodDef
    owner: Annotated[object, ctypes.py_object]  # the `PlanManager`
    runner: Annotated[Any, ctypes.POINTER(Runner)]
    array_type: Address
    dtypes: Annotated[Any, ctypes.c_ssize_t * FORMATS]
    # Python's own functions:
    release_gil: Address
    take_gil: Address
    make_bool: Address
