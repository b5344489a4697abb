"""Real-time priority for ALSA's threads. JACK, Core Audio and WASAPI raise their own."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

_PRIORITY = 20
_PATIENCE_SECONDS = 5.0
_THREADS = Path("/proc/self/task")


def may_run_realtime() -> bool:
    with realtime_priority() as allowed:
        return allowed


def has_realtime_thread() -> bool:
    """Whether a library has raised one of its own threads, as libpipewire does. Linux only."""
    if sys.platform != "linux":
        return False
    # A thread that ends meanwhile was not the one.
    for thread in _THREADS.iterdir():
        with contextlib.suppress(ProcessLookupError):
            if os.sched_getparam(int(thread.name)).sched_priority:
                return True
    return False


@contextlib.contextmanager
def realtime_priority(foremost: bool = False) -> Iterator[bool]:
    """Threads that start meanwhile inherit it, where the system allows it."""
    if sys.platform != "linux":
        yield False
        return
    policy, parameters = os.sched_getscheduler(0), os.sched_getparam(0)
    if policy in (os.SCHED_FIFO, os.SCHED_RR):  # whoever started us has chosen
        yield True
        return
    if not _raise(0, foremost):
        yield False
        return
    try:
        yield True
    finally:
        os.sched_setscheduler(0, policy, parameters)


@contextlib.contextmanager
def realtime_once(running: Callable[[], bool]) -> Iterator[None]:
    """Waits for `running`, and only then raises the threads that started meanwhile. Linux only."""
    before = set(_THREADS.iterdir())
    yield
    started = set(_THREADS.iterdir()) - before
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not running():
        if time.monotonic() > deadline:
            return
        time.sleep(0.002)
    for thread in started:
        _raise(int(thread.name), foremost=False)


def _raise(thread: int, foremost: bool) -> bool:
    if sys.platform != "linux":
        return False
    import resource

    limit = resource.getrlimit(resource.RLIMIT_RTPRIO)[0]
    top = limit if 0 < limit <= _PRIORITY else _PRIORITY + 1
    try:
        os.sched_setscheduler(thread, os.SCHED_FIFO, os.sched_param(max(1, top - 1 + foremost)))
    except OSError:
        return False
    return True
