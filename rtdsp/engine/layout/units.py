"""Units: one step of a plan each, with its coefficients and state.

All work in place on a buffer of interleaved doubles, `stride` channels wide.
"""

import ctypes
from typing import Annotated, Any, TypeAlias

from rtdsp.engine.native.struct import Address, Doubles, Ints, Struct, struct
from rtdsp.engine.native.target import LANES

NO_METER = -1


@struct
class Reading(Struct):
    """What one meter saw in a chunk. It is zeroed before each."""

    reduction: float  # the greatest, in dB
    level: float  # the highest that was heard


@struct
class UnitData(Struct):
    kernel: Address
    stride: int
    count: int
    parts: Address  # `count` structures of the kernel's own type
    meter: int  # its first slot, or NO_METER
    gain: float  # a limiter leaves the chunk's lowest gain here
    reading_count: int
    readings: Annotated[Any, ctypes.POINTER(Reading)]
    faint_for: int  # while it fades in: the frames from this chunk's start until it is half heard


# A pass's table has a row for each of these, and a column for each lane.
B0, B1, B2, A1, A2, X1, X2, Y1, Y2 = range(9)
TABLE_ROWS, STATE_ROWS = 9, 4
# The (lanes, channels) that the cascade is compiled for. Twice LANES keeps two vectors in flight.
# Three times would suit ten sections in stereo, but LLVM takes such vectors apart.
CASCADE_SHAPES = ((LANES, 1), (2 * LANES, 1), (LANES, 2), (2 * LANES, 2), (2 * LANES, LANES))
# Each section runs this many frames behind the one before it.
STAGGER = 4
# Sections that would fill no more lanes than this run one by one, with a sample in each lane.
MOST_LONE = LANES // 4
BANK_BANDS = 8
LIMITER_FRAMES = 128  # it works on this many at a time


@struct
class Pass(Struct):
    """One sweep over neighbouring channels, with as many sections or bands as fill the lanes."""

    channel: int
    channels: int
    table: Doubles
    kernel: Address  # a cascade's, for this shape
    lone: Address  # a `Lone`, if the table has one section


_Lanes: TypeAlias = Annotated[Any, ctypes.c_double * LANES]


@struct
class Lone(Struct):
    """A section with a sample in each lane. Its state is w1, and the step w1 − side·w2."""

    b0: _Lanes
    # What each of these adds to a vector of w: its own frames but the last, the two frames before
    # it, and the state.
    by_frame: Annotated[Any, ctypes.c_double * LANES**2]
    by_x1: _Lanes
    by_x2: _Lanes
    by_w1: _Lanes
    by_step: _Lanes
    side: _Lanes  # 1 if the poles are nearer to 0 Hz than to Nyquist, else −1
    w1_to_step: _Lanes  # with the next, what the state adds to the next vector's step
    step_to_step: _Lanes
    begun: int
    filled: int  # the samples of the unfinished vector
    inputs: _Lanes  # of that vector
    outputs: _Lanes
    x1: _Lanes  # before that vector, like the next three
    x2: _Lanes
    w1: _Lanes
    step: _Lanes


# A convolver does its block work every TICK frames.
TICK = 64
# The FFT works on cells: 8 real parts, then their 8 imaginary parts.
CELL_BINS = 8
CELL = 2 * CELL_BINS
# Its passes are cut into slices of four cells, which is how their work is spread over time.
SLICE_BINS = 4 * CELL_BINS


@struct
class Level(Struct):
    """A stretch of a long response, in equal partitions."""

    size: int
    partitions: int
    spread: int  # 1: the result is due a whole partition later, so the work takes its time
    depth: int  # radix-4 passes, from `size` down to leaves of two cells
    product_weight: int  # what a slice of the product costs, in slices of any other pass
    twiddles: Doubles  # r, r², r³ for each block of each pass
    leaf_twiddles: Doubles  # four cells a leaf
    response: Doubles  # [leaf][partition][2 cells]
    inputs: Doubles  # the same, a ring of the latest blocks' spectra
    work: Doubles
    newest: int


@struct
class Convolver(Struct):
    channel: int
    head_length: int
    head: Doubles  # the first taps, which run directly
    recent: Doubles  # `head_length` past frames, then this tick's
    level_count: int
    levels: Annotated[Any, ctypes.POINTER(Level)]
    mask: int  # of both rings
    history: Doubles  # input
    future: Doubles  # what the levels have added up for frames to come
    clock: int


@struct
class Delay(Struct):
    channel: int
    length: int
    line: Doubles
    position: int


@struct
class Mixer(Struct):
    """One output channel."""

    count: int
    sources: Ints
    gains: Doubles


@struct
class Average(Struct):
    """A moving average in integers, which never drifts."""

    length: int
    values: Ints
    position: int
    total: int


@struct
class Limiter(Struct):
    channel_count: int
    channels: Ints
    ceiling: float
    latency: int
    decay: float
    long_reach: int
    long_weights: Doubles
    short_reach: int
    short_weights: Doubles
    mask: int  # of every ring here
    history: Doubles  # a ring for each channel, stored twice over so that no window wraps
    peaks: Doubles  # of each frame at hand, in any channel
    tops: Doubles  # likewise, the level next to Nyquist
    window: int
    queue_cuts: Doubles  # the falling sequence of cuts that may yet be the window's largest
    queue_times: Ints
    queue_front: int
    queue_back: int
    nyquist_margin: float
    cut: float  # 1 − gain
    first: Average
    second: Average
    clock: int
