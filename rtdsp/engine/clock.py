"""The clock that the callback reads."""

import ctypes
import sys
import time

from rtdsp.engine.layout.stream import Clock


def system_clock() -> Clock:
    if sys.platform == "win32":
        kernel32, frequency = ctypes.windll.kernel32, ctypes.c_int64()
        kernel32.QueryPerformanceFrequency(ctypes.byref(frequency))
        counter = ctypes.cast(kernel32.QueryPerformanceCounter, ctypes.c_void_p)
        return Clock(function=counter.value, ns_per_tick=1e9 / frequency.value)
    else:  # noqa: RET505 (Without the else, mypy checks this on Windows too.)
        function = ctypes.cast(ctypes.CDLL(None).clock_gettime, ctypes.c_void_p)
        return Clock(function=function.value, clock_id=time.CLOCK_MONOTONIC)
