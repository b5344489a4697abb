"""What the live callbacks work on."""

import ctypes
from typing import Annotated, Any

from rtdsp.engine.layout.plan import Meters, Runner
from rtdsp.engine.native.struct import Address, Doubles, Ints, Singles, Struct, struct

SILENCE, DEVICE, BRIDGE, PLAYER = range(4)

TROUBLE_FLAGS = 0b1111  # PortAudio's underflows and overflows; the next bit is mere priming

# Callback times are counted in bins: exact below 2·TIME_STEPS ns, then TIME_STEPS to the octave.
TIME_STEPS = 16
TIME_BINS = 32 * TIME_STEPS

# A pause this long is a stall. No margin could cover it, so it must not cost any delay.
STALL_NS = 100_000_000
# More needless delay than this is cut out, even if that is heard.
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
    """Interleaved frames from one thread to one other. Each count only grows."""

    channels: int
    mask: int
    samples: Singles
    written: int  # the writer's
    read: int  # the reader's


@struct
class Bridge(Struct):
    """Joins an input stream to an output stream."""

    ring: RingBuffer
    one_clock: int  # so the samples pass as they are
    input_rate: float
    output_rate: float
    # The input callback's own; it publishes `origin` and `largest_push`.
    clock: Clock
    device_channels: int
    sockets: Ints
    origin: int  # when frame 0 would have come, in ns, judged from the latest push
    largest_push: int
    pushes: int
    input_gaps: int
    # The output callback's own:
    taps: int
    weights: Doubles  # [RESAMPLER_PHASES + 1][taps]
    windows: Doubles  # for each channel, `taps` past frames and then a batch
    fraction: float  # frames past `ring.read`
    step: float  # input frames for each output frame
    margin: float  # frames kept in hand against jitter; it grows when it proves too small
    target: float  # the delay to hold, in input frames
    running: int
    age: float  # seconds since it last started
    rough_error: float
    error: float
    drift: float
    correction: float
    level: float  # 0 to 1, for fading around a gap
    last: Doubles  # the last frame put out
    gaps: int
    least_margin: float
    priming: int  # frames that the output takes all at once as it starts
    pulled: int  # frames since it did
    pulled_at: int  # in ns
    ran_dry_at: int  # in ns; 0 unless the present gap may be for want of margin
    seamless: int  # 1: what waits follows silence, so all of it is played, with no fade
    # On one clock:
    excess: int  # frames by which the delay is longer than it need be
    backlog: int  # those of them that waited for the output to wake, and are not worth a gap
    least_spare: int  # frames left over by a callback, since `age` was 0
    most_spare: int


@struct
class Telemetry(Struct):
    """In memory shared with the supervisor, which only reads."""

    callbacks: int
    frames: int  # also how far the tap has been written
    dropouts: int
    replaced: int
    silent_frames: int  # of exact zeros at the input, in a row
    guarded: int  # frames that the guard turned down
    block: int
    largest_block: int
    asleep: int  # the output is stopped on purpose; written by the audio process's Python
    bridge_pushes: int
    bridge_frames: int
    busy_ns: int
    worst_ns: int
    time_counts: Annotated[Any, ctypes.c_int64 * TIME_BINS]
    meters: Meters


@struct
class Guard(Struct):
    threshold: float
    ceiling: float
    forgets_above: float  # so that one wild sample does not silence the next ten seconds
    hold: int
    decay: float
    envelope: float
    held: int


@struct
class Feed(Struct):
    """Where one of the runner's inputs comes from."""

    source: int
    channel: int


@struct
class CallbackState(Struct):
    owner: Annotated[object, ctypes.py_object]  # of the runner and its plans
    runner: Annotated[Any, ctypes.POINTER(Runner)]
    telemetry: Annotated[Any, ctypes.POINTER(Telemetry)]
    clock: Clock
    feeds: Annotated[Any, ctypes.POINTER(Feed)]
    input_channels: int  # of the callback's own input
    playing: int
    player: Annotated[Any, ctypes.POINTER(RingBuffer)]
    bridged: int
    bridge: Annotated[Any, ctypes.POINTER(Bridge)]
    output_channels: int
    speakers: Ints  # for each of the runner's outputs, a channel of the device
    straight_in: int  # the feeds are the callback's own input, channel for channel
    straight_out: int
    # The tap's three rings: the runner's inputs, its outputs as played, and the limiters' gain.
    tap_input: Singles
    tap_output: Singles
    tap_gain: Singles
    tap_mask: int
    guard: Guard
    audible: int  # the control thread's: 0 fades out, 1 fades in
    fade: int
    fade_position: int  # from 0 to `fade`
    direction: int
    ns_per_frame: float
    slack_ns: float  # what the device holds beyond one block, so how much later a callback may be
    due_ns: float
    quiet_until: int  # the frame before which a further dropout is the same one
    starved: int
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
    block: int
    capacity: int  # frames that the output can hold
    input_block: Singles  # a block each
    output_block: Singles
    silence: Singles
    prefill: int  # frames of silence that the output is started with
    least_held: int  # frames on their way, since `looked` was 0
    looked: int
    excess: int  # frames of needless delay
    overdue: int  # they are too many to wait for a silence
    backlog: int  # those of them that waited for the pump to start
    wrote_at: int  # in ns
    ran_dry_at: int
