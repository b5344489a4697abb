"""Times the callback from inside compiled code, so that Python is no part of the figures."""

import mmap
import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rtdsp.chain.chain import Chain, realize
from rtdsp.engine.layout.stream import DEVICE
from rtdsp.engine.native.library import library
from rtdsp.engine.processor import FixedProcessor
from rtdsp.engine.stream import StreamEngine
from rtdsp.engine.telemetry import SHARED_BYTES

# This much input stays in the processor's cache, as a device's buffer does.
_INPUT_SAMPLES = 1 << 15


@dataclass(frozen=True)
class BlockTiming:
    frames: int
    count: int
    median_us: float
    p99_us: float
    p999_us: float
    worst_us: float
    deadline_us: float
    deadline_share: float  # of the median
    ns_per_sample: float
    times_real_time: float


def time_callback(
    chain: Chain, rate: int, channels: int, frames: int, seconds: float
) -> BlockTiming:
    """Times the whole live callback (conversion, chain, guard and meters) on blocks of noise."""
    circuit = realize(chain, rate, channels)
    engine = StreamEngine(
        circuit,
        mmap.mmap(-1, SHARED_BYTES),
        feeds=[(DEVICE, channel) for channel in range(channels)],
        input_channels=channels,
        speakers=range(circuit.outputs),
    )
    engine.set_audible(True)
    count = max(1, _INPUT_SAMPLES // (frames * channels))
    source = _noise(count * frames, channels)
    target = np.empty((frames, circuit.outputs), dtype=np.float32)
    stamps = np.empty(count + 1, dtype=np.int64)
    addresses = engine.state.address, source.ctypes.data, target.ctypes.data
    runs: list[NDArray[np.int64]] = []
    end = time.perf_counter() + seconds
    while len(runs) < 2 or time.perf_counter() < end:
        library()["time_callbacks"](*addresses, frames, stamps.ctypes.data, count)
        runs.append(np.diff(stamps))
    us = np.concatenate(runs[1:]) / 1000  # The first run only warms the caches.
    median, p99, p999, worst = np.percentile(us, (50, 99, 99.9, 100)).tolist()
    deadline = 1e6 * frames / rate
    # A coarse clock can make the shortest blocks read as no time at all.
    typical = median or float(us.mean())
    rates = typical / deadline, 1000 * typical / (frames * channels), deadline / typical
    return BlockTiming(frames, len(us), median, p99, p999, worst, deadline, *rates)


def time_python_call(chain: Chain, rate: int, channels: int, frames: int, seconds: float) -> float:
    """The median µs of `Processor.process` on a block, as a Python program meets it."""
    process, block = FixedProcessor(chain, rate, channels).process, _noise(frames, channels)
    repeats = max(1, 2048 // max(frames, 64))
    times: list[float] = []
    end = time.perf_counter() + seconds
    while (start := time.perf_counter()) < end or not times:
        for _ in range(repeats):
            process(block)
        times.append((time.perf_counter() - start) / repeats)
    return 1e6 * float(np.median(times))


def _noise(frames: int, channels: int) -> NDArray[np.float32]:
    return np.random.default_rng(0).uniform(-0.05, 0.05, (frames, channels)).astype(np.float32)
