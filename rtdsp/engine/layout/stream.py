"""The structures that the live callbacks work on."""

import ctypes
import sys
import time
from typing import Annotated, Any

from rtdsp.engine.layout.plan import Meters, Runner
from rtdsp.engine.native.struct import Address, Doubles, Ints, Singles, Struct, struct

# Where an input of the chain can come from:
SILENCE, DEVICE, BRIDGE, PLAYER = range(4)

TROUBLE_FLAGS = 0b1111  # PortAudio's underflow and overflow flags, without its priming flag

# Callback times go into a histogram. Its bins are 1 ns wide up to 2·TIME_STEPS ns, and from there
# on each octave has TIME_STEPS of them.
TIME_STEPS = 16
TIME_BINS = 32 * TIME_STEPS

# A pause this long is a stall. No safety margin could cover one, so none is enlarged after it.
STALL_NS = 100_000_000
# Needless latency is normally dropped during silence. More than this is dropped even from sound.
BEARABLE_EXCESS_SECONDS = 0.025

RESAMPLER_PHASES = 256
RESAMPLER_VECTOR = 16
RESAMPLER_BATCH = 512  # input frames


@struct
class Clock(Struct):
    """The system's monotonic clock, which is read without a system call or a lock."""

    function: Address  # clock_gettime, or QueryPerformanceCounter
    clock_id: int
    ns_per_tick: float  # 0 for clock_gettime
    reading: Annotated[Any, ctypes.c_int64 * 2]


@struct
class RingBuffer(Struct):
    """A lock-free queue of interleaved frames, with one writing and one reading thread."""

    channels: int
    mask: int  # the size in frames, less 1
    samples: Singles
    # The frames so far. Each thread changes only its own count.
    written: int
    read: int


@struct
class Bridge(Struct):
    """Carries sound from an input stream to an output stream that has a callback of its own."""

    ring: RingBuffer
    one_clock: int  # whether the two streams share a clock, so that nothing is resampled
    input_rate: float
    output_rate: float

    # The input callback writes these.
    clock: Clock
    device_channels: int
    channel_map: Ints  # for each channel of the ring, a channel of the device
    origin: int  # when frame 0 would have come, in ns, judged from the latest push
    largest_push: int
    pushes: int
    input_gaps: int

    # The output callback writes the rest.
    running: int  # whether it is reading the ring, and not waiting for it to fill
    margin: float  # the frames kept buffered against jitter, which grow after an underrun
    least_margin: float
    latency: float  # in input frames: on two clocks the one to hold, and on one the one measured
    age: float  # the seconds since reading, or on one clock the present measurement, started
    fade_position: float  # from 0 to 1, for fading around a gap
    last_frame: Doubles
    gaps: int
    priming: int  # the frames that the output takes all at once as it starts
    pulled: int  # the frames that it has taken since it started
    pulled_at: int  # in ns
    underrun_at: int  # in ns; 0 unless the present gap may have come of too small a margin
    seamless: int  # 1 if the buffered sound follows silence, so all of it is played, with no fade
    # On two clocks, the resampler:
    taps: int
    weights: Doubles  # [RESAMPLER_PHASES + 1][taps]
    windows: Doubles  # for each channel, `taps` past frames and then a batch
    fraction: float  # how far it has read past `ring.read`, in frames
    ratio: float  # the input frames for each output frame
    rough_error: float  # the latency's error in seconds, after one smoother
    error: float  # the same, after a second
    drift: float  # the control loop's integral term, which finds the clocks' relative difference
    correction: float  # its proportional term
    # On one clock, in frames:
    excess: int  # the latency that is not needed
    backlog: int  # the part of `excess` that was buffered while the output slept
    least_spare: int  # the least and the most that a callback has left over, since `age` was 0
    most_spare: int


@struct
class Telemetry(Struct):
    """The callback's counters. They are in memory that the supervisor shares, and only reads."""

    callbacks: int
    frames: int  # also how far the tap has been written
    dropouts: int
    replaced: int
    silent_frames: int  # how long the input has been exact zeros
    guarded: int  # the frames that the guard has turned down
    block: int
    largest_block: int
    asleep: int  # whether the output is stopped on purpose; the audio process's Python sets it
    bridge_pushes: int
    buffered_frames: int  # the latency that a bridge, a pump or a PipeWire node's device adds
    busy_ns: int
    worst_ns: int
    time_counts: Annotated[Any, ctypes.c_int64 * TIME_BINS]
    meters: Meters


@struct
class Guard(Struct):
    """The safety limiter after the chain. Its levels are amplitudes."""

    threshold: float
    ceiling: float
    highest_release: float  # A release starts no higher, or one wild sample would mute for long.
    hold: int
    decay: float
    envelope: float
    hold_left: int


@struct
class InputSource(Struct):
    """Where one of the runner's inputs comes from."""

    source: int
    channel: int


@struct
class CallbackState(Struct):
    """The argument of the live callback, which keeps alive everything that it points to."""

    owner: Annotated[object, ctypes.py_object]  # the `PlanManager`
    runner: Annotated[Any, ctypes.POINTER(Runner)]
    telemetry: Annotated[Any, ctypes.POINTER(Telemetry)]
    clock: Clock
    sources: Annotated[Any, ctypes.POINTER(InputSource)]
    input_channels: int  # the width of the callback's own input
    has_player: int
    player: Annotated[Any, ctypes.POINTER(RingBuffer)]
    has_bridge: int
    bridge: Annotated[Any, ctypes.POINTER(Bridge)]
    output_channels: int
    output_map: Ints  # for each of the runner's outputs, a channel of the device
    straight_in: int  # whether the sources are the callback's own input, channel for channel
    straight_out: int  # likewise for `output_map`
    # The tap's three rings: the runner's inputs, its outputs as played, and the limiters' gain.
    tap_input: Singles
    tap_output: Singles
    tap_gain: Singles
    tap_mask: int
    guard: Guard
    audible: int  # The control thread sets this: 0 fades out, and 1 fades in.
    fade: int  # in frames
    fade_position: int  # from 0 to `fade`
    fade_direction: int
    ns_per_frame: float
    slack_ns: float  # what the device buffers beyond one block, and so how late a callback may be
    due_ns: float  # when the next callback is expected
    quiet_until: int  # No further dropout is counted before this frame.
    player_underruns: int
    gaps_seen: int


@struct
class Pump(Struct):
    """Drives the callback between two of PortAudio's blocking streams that share a clock."""

    stream: Annotated[Any, ctypes.POINTER(CallbackState)]
    # PortAudio's streams and functions:
    input: Address
    output: Address
    read: Address
    write: Address
    read_available: Address
    write_available: Address
    # All counts below are in frames.
    block: int
    capacity: int  # what the output can hold
    input_block: Singles
    output_block: Singles
    silence: Singles  # a block of zeros
    prefill: int  # the silence that the output is started with, as a margin against jitter
    measured: int  # how long the present measurement of the buffering has run
    least_buffered: int  # the least that the input and output together have held in that time
    excess: int  # the latency that is not needed
    overdue: int  # whether that is too much to wait for a silence to drop it in
    backlog: int  # the part of `excess` that was buffered before the pump started
    wrote_at: int  # in ns
    underrun_at: int  # in ns


def system_clock() -> Clock:
    if sys.platform == "win32":
        kernel32, frequency = ctypes.windll.kernel32, ctypes.c_int64()
        kernel32.QueryPerformanceFrequency(ctypes.byref(frequency))
        counter = ctypes.cast(kernel32.QueryPerformanceCounter, ctypes.c_void_p)
        return Clock(function=counter.value, ns_per_tick=1e9 / frequency.value)
    else:  # noqa: RET505 (Without the else, mypy checks this on Windows too.)
        function = ctypes.cast(ctypes.CDLL(None).clock_gettime, ctypes.c_void_p)
        return Clock(function=function.value, clock_id=time.CLOCK_MONOTONIC)
