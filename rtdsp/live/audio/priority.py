"""Real-time priority for ALSA's threads. JACK, Core Audio and WASAPI raise their own."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

_PRIORITY = 20
_TIMEOUT_SECONDS = 5.0
_THREADS = Path("/proc/self/task")


def may_run_realtime() -> bool:
    with realtime_priority() as allowed:
        return allowed


def has_realtime_thread() -> bool:
    """Whether a library has raised one of its own threads, as libpipewire does. Linux only."""
    if sys.platform != "linux":
        return False
    for thread in _THREADS.iterdir():
        with contextlib.suppress(ProcessLookupError):  # That thread has just ended.
            if os.sched_getparam(int(thread.name)).sched_priority:
                return True
    return False


@contextlib.contextmanager
def realtime_priority(highest: bool = False) -> Iterator[bool]:
    """Makes this thread real-time, with those that it starts meanwhile. Yields whether it could."""
    if sys.platform != "linux":
        yield False
        return
    policy, parameters = os.sched_getscheduler(0), os.sched_getparam(0)
    inherited = policy in (os.SCHED_FIFO, os.SCHED_RR)  # Whoever started us has chosen it.
    raised = not inherited and _set_realtime(0, highest)
    try:
        yield inherited or raised
    finally:
        if raised:
            os.sched_setscheduler(0, policy, parameters)


@contextlib.contextmanager
def realtime_when(running: Callable[[], bool]) -> Iterator[None]:
    """Waits for `running`, and only then makes the new threads real-time. Linux only."""
    before = set(_THREADS.iterdir())
    yield
    started = set(_THREADS.iterdir()) - before
    deadline = time.monotonic() + _TIMEOUT_SECONDS
    while not running():
        if time.monotonic() > deadline:
            return
        time.sleep(0.002)
    for thread in started:
        _set_realtime(int(thread.name), highest=False)


def _set_realtime(thread: int, highest: bool) -> bool:
    """With `highest`, the thread gets one step more than our other real-time threads."""
    if sys.platform != "linux":
        return False
    import resource

    limit = resource.getrlimit(resource.RLIMIT_RTPRIO)[0]
    top = limit if 0 < limit <= _PRIORITY else _PRIORITY + 1
    try:
        os.sched_setscheduler(thread, os.SCHED_FIFO, os.sched_param(max(1, top - 1 + highest)))
    except OSError:
        return False
    return True
