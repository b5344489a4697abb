"""The functions that Python and PortAudio call. layout/entries.py has their C signatures."""

from typing import Any

import numba

from rtdsp.engine.kernels.bridge import pull, push, steer
from rtdsp.engine.kernels.jit import OPTIONS
from rtdsp.engine.kernels.memory import acquire, advance, compare_and_swap, numba_type
from rtdsp.engine.kernels.run import run_chunk
from rtdsp.engine.kernels.samples import give, take
from rtdsp.engine.kernels.stream import run_stream
from rtdsp.engine.kernels.system import now_ns
from rtdsp.engine.layout.entries import FORMAT_BITS, SIGNATURES
from rtdsp.engine.layout.plan import ArrayHead, Runner
from rtdsp.engine.layout.stream import Bridge, Stream
from rtdsp.engine.native.struct import Doubles, Ints, Singles

_CONTINUE = _NO_FLAGS = 0
_FORMAT_MASK = (1 << FORMAT_BITS) - 1


def process(runner: Runner, source: ArrayHead, target: ArrayHead, request: int) -> None:
    source_format, target_format = request & _FORMAT_MASK, request >> FORMAT_BITS & _FORMAT_MASK
    frames, done = request >> 2 * FORMAT_BITS, 0
    while done < frames:
        count = min(runner.chunk, frames - done)
        take(runner, source.data, source_format, done * runner.inputs, count * runner.inputs)
        run_chunk(runner, count)
        give(runner, target.data, target_format, done * runner.outputs, count * runner.outputs)
        done += count


def publish(place: Ints, expected: int, value: int) -> int:
    """Python has no atomic operations; this and `observe` lend it ours."""
    return int(compare_and_swap(place, expected, value))


def observe(place: Ints) -> int:
    return int(acquire(place))


def callback(
    input: Singles, output: Singles, frames: int, times: int, flags: int, stream: Stream
) -> int:
    run_stream(stream, input, output, numba.int64(frames), numba.int64(flags))
    return _CONTINUE


def capture(
    input: Singles, output: Singles, frames: int, times: int, flags: int, bridge: Bridge
) -> int:
    """The callback of an input stream that has a clock of its own."""
    push(bridge, input, numba.int64(frames), now_ns(bridge.clock))
    return _CONTINUE


def push_at(bridge: Bridge, samples: Singles, frames: int, now: int) -> None:
    """With `pull_at`, the bridge on simulated clocks."""
    push(bridge, samples, frames, now)


def pull_at(bridge: Bridge, target: Doubles, frames: int, now: int) -> None:
    steer(bridge, frames, now)
    pull(bridge, target, frames)


def time_callbacks(
    stream: Stream, input: Singles, output: Singles, frames: int, times: Ints, count: int
) -> None:
    """Runs `count` callbacks over successive input, noting the time between them."""
    for index in range(count):
        times[index] = now_ns(stream.clock)
        block = advance(input, index * frames * stream.input_channels)
        run_stream(stream, block, output, frames, numba.int64(_NO_FLAGS))
    times[count] = now_ns(stream.clock)


def compile_entries() -> dict[str, Any]:
    compiled = {}
    for name, signature in SIGNATURES.items():
        result, *arguments = map(numba_type, signature)
        compiled[name] = numba.cfunc(result(*arguments), **OPTIONS)(globals()[name])
    return compiled
