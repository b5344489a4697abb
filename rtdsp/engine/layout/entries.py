"""The C signature of each entry point: the result, then the arguments."""

from collections.abc import Mapping
from ctypes import POINTER, c_double, c_float, c_int, c_int64, c_ulong, c_void_p
from typing import Any

from rtdsp.engine.layout.arrays import ArrayHead
from rtdsp.engine.layout.plan import Route, Runner
from rtdsp.engine.layout.stream import Bridge, Stream

_SAMPLES = POINTER(c_float)
# PortAudio's callback. Its frame count and flags are `unsigned long`: 32 bits on Windows.
_CALLBACK = (c_int, _SAMPLES, _SAMPLES, c_ulong, c_void_p, c_ulong)

_UNITS = {"run_route": (None, POINTER(Runner), POINTER(Route), POINTER(c_double), c_int64)}
_ENTRIES = {
    "process": (c_int64, POINTER(ArrayHead), POINTER(c_int64), c_int64),  # a METH_FASTCALL
    "publish": (c_int64, POINTER(c_int64), c_int64, c_int64),
    "observe": (c_int64, POINTER(c_int64)),
    "callback": (*_CALLBACK, POINTER(Stream)),
    "capture": (*_CALLBACK, POINTER(Bridge)),
    "push_at": (None, POINTER(Bridge), _SAMPLES, c_int64, c_int64),
    "pull_at": (None, POINTER(Bridge), POINTER(c_double), c_int64, c_int64),
    "time_callbacks": (
        None,
        POINTER(Stream),
        _SAMPLES,
        _SAMPLES,
        c_int64,
        POINTER(c_int64),
        c_int64,
    ),
}

# By their module in `kernels`. The two halves meet only through a pointer, so that they can
# compile side by side.
PARTS: dict[str, Mapping[str, tuple[Any, ...]]] = {"route": _UNITS, "entries": _ENTRIES}
