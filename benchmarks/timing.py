"""Timing contenders against each other on a noisy machine."""

import ctypes
import platform
import statistics
import sys
import time

import numpy as np

RATE = 44100


def race(contenders, rounds=15, repeats=1):
    """The median seconds of each. They take turns, so that a slow spell falls on all of them.

    Work that is short enough to need `repeats` is done as often again first, untimed.
    """
    _keep_freed_memory()
    times = {name: [] for name in contenders}
    for _ in range(rounds + 1):
        for name, run in contenders.items():
            # Intel's wide vector units sleep within a millisecond, and take 0.2 ms to wake.
            for _ in range(repeats if repeats > 1 else 0):
                run()
            start = time.perf_counter()
            for _ in range(repeats):
                run()
            times[name].append((time.perf_counter() - start) / repeats)
    return {name: statistics.median(each[1:]) for name, each in times.items()}


def _keep_freed_memory():
    """Otherwise each contender pays page faults for whatever the one before it gave back."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        ctypes.CDLL(None).mallopt(trim_threshold, 1 << 30)
        ctypes.CDLL(None).mallopt(mmap_threshold, 32 << 20)


def noise(*shape):
    return np.random.default_rng(0).uniform(-0.1, 0.1, shape)


def require_same(name, theirs, ours, dbfs):
    difference = 20 * np.log10(np.abs(theirs - ours).max() + 1e-300)
    if not difference < dbfs:
        sys.exit(f"{name} does not compute what rtdsp does: they differ by {difference:.0f} dBFS")


def report(work, seconds, per, unit="ns"):
    """One line: rtdsp's figure, then each peer's with its ratio."""
    scale = {"ns": 1e9, "us": 1e6}[unit] / per
    ours = seconds["rtdsp"]
    peers = (
        f"{name} {each * scale:.1f} ({each / ours:.1f}x)"
        for name, each in seconds.items()
        if name != "rtdsp"
    )
    print(f"  {work:<32}{ours * scale:7.2f} {unit}   {', '.join(peers)}", flush=True)
