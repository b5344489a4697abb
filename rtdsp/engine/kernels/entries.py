"""The entry points for atomic operations, PortAudio's callbacks, tests and timing."""

import numba

from rtdsp.engine.kernels.bridge import pull, push, regulate
from rtdsp.engine.kernels.memory import acquire, advance, compare_and_swap, release, word
from rtdsp.engine.kernels.stream import run_callback
from rtdsp.engine.kernels.system import now_ns
from rtdsp.engine.layout.stream import TROUBLE_FLAGS, Bridge, CallbackState
from rtdsp.engine.native.struct import Doubles, Ints, Singles

_CONTINUE = _NO_FLAGS = 0


def compare_exchange(place: Ints, expected: int, value: int) -> int:
    """Python has no atomic operations, so it calls this and `atomic_load`."""
    return int(compare_and_swap(place, expected, value))


def atomic_load(place: Ints) -> int:
    return int(acquire(place))


def callback(
    input: Singles, output: Singles, frames: int, times: int, flags: int, stream: CallbackState
) -> int:
    """The callback of an output or duplex stream."""
    run_callback(stream, input, output, numba.int64(frames), numba.int64(flags))
    return _CONTINUE


def capture(
    input: Singles, output: Singles, frames: int, times: int, flags: int, bridge: Bridge
) -> int:
    """The callback of an input stream that feeds a bridge."""
    if flags & TROUBLE_FLAGS:
        release(word(bridge, "input_gaps"), bridge.input_gaps + 1)
    push(bridge, input, numba.int64(frames), now_ns(bridge.clock))
    return _CONTINUE


def push_at(bridge: Bridge, samples: Singles, frames: int, now: int) -> None:
    """This and `pull_at` let the tests run a bridge on simulated clocks."""
    push(bridge, samples, frames, now)


def pull_at(bridge: Bridge, target: Doubles, frames: int, now: int) -> None:
    regulate(bridge, frames, now)
    pull(bridge, target, frames)


def time_callbacks(
    stream: CallbackState, input: Singles, output: Singles, frames: int, times: Ints, count: int
) -> None:
    """Runs `count` callbacks over successive input, noting the time between them."""
    for index in range(count):
        times[index] = now_ns(stream.clock)
        block = advance(input, index * frames * stream.input_channels)
        run_callback(stream, block, output, frames, numba.int64(_NO_FLAGS))
    times[count] = now_ns(stream.clock)
