"""Makes the compiled `process` a built-in function of Python's, bound to one runner."""

import ctypes
from collections.abc import Callable
from typing import cast

import numpy as np

from rtdsp.engine.layout.arrays import Binding, MethodDef
from rtdsp.engine.layout.plan import Runner
from rtdsp.engine.native.library import library

# These are in the order of the formats in layout/arrays.py.
DTYPES = tuple(map(np.dtype, (np.float32, np.float64, np.int16, np.int32)))
_METH_FASTCALL = 0x80


def bind_process(runner: Runner, owner: object) -> Callable[[object, object], bool]:
    """Returns `process(source, target)` of kernels/arrays.py, which keeps `owner` alive."""
    python = ctypes.pythonapi
    functions = python.PyEval_SaveThread, python.PyEval_RestoreThread, python.PyBool_FromLong
    binding = Binding(
        MethodDef(b"process", library().address("process"), _METH_FASTCALL),
        owner,
        ctypes.pointer(runner),
        id(np.ndarray),
        tuple(map(id, DTYPES)),
        *(ctypes.cast(function, ctypes.c_void_p).value for function in functions),
    )
    pointer, any_object = ctypes.c_void_p, ctypes.py_object
    new_function = ctypes.PYFUNCTYPE(any_object, pointer, any_object, pointer)(
        ("PyCFunction_NewEx", python)
    )
    # The function's `self` is an array over the binding, which keeps that alive.
    held = np.asarray(memoryview(binding).cast("B"))
    bound = new_function(binding.definition.address, held, None)
    return cast(Callable[[object, object], bool], bound)
