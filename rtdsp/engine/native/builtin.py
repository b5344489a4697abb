"""Makes the compiled `process` a built-in function of Python's, bound to one runner."""

import ctypes
import functools
from collections.abc import Callable
from typing import cast

import numpy as np

from rtdsp.engine.layout.arrays import Binding
from rtdsp.engine.layout.plan import Runner
from rtdsp.engine.native.library import library

# In the order of the kernels' formats.
DTYPES = tuple(map(np.dtype, (np.float32, np.float64, np.int16, np.int32)))
_METH_FASTCALL = 0x80


class _MethodDef(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


@functools.cache
def _definition() -> _MethodDef:
    return _MethodDef(b"process", library().address("process"), _METH_FASTCALL, None)


def bind_process(runner: Runner) -> Callable[[object, object], bool]:
    """`process(source, target)`: kernels/arrays.py says when it declines."""
    python = ctypes.pythonapi
    functions = python.PyEval_SaveThread, python.PyEval_RestoreThread, python.PyBool_FromLong
    addresses = (ctypes.cast(function, ctypes.c_void_p).value for function in functions)
    binding = Binding(ctypes.pointer(runner), id(np.ndarray), tuple(map(id, DTYPES)), *addresses)
    pointer, thing = ctypes.c_void_p, ctypes.py_object
    new_function = ctypes.PYFUNCTYPE(thing, pointer, thing, pointer)(("PyCFunction_NewEx", python))
    # The function's `self` is an array over the binding, which keeps that alive.
    bound = new_function(
        ctypes.addressof(_definition()), np.asarray(memoryview(binding).cast("B")), None
    )
    return cast(Callable[[object, object], bool], bound)
