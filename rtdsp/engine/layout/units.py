"""The structures of units: the head that every kernel gets, and the data of the linear kinds.

A kernel works in place on a buffer of interleaved doubles, which is `stride` channels wide.
"""

import ctypes
from typing import Annotated, Any, TypeAlias

from rtdsp.engine.native.struct import Address, Doubles, Ints, Struct, struct
from rtdsp.engine.native.target import LANES

NO_METER = -1


@struct
class MeterReading(Struct):
    """What one meter saw in a chunk. The runner zeroes it before each chunk."""

    reduction: float  # the greatest gain reduction, in dB
    level: float  # the highest amplitude at the detector


@struct
class UnitData(Struct):
    kernel: Address
    stride: int
    count: int
    structures: Address  # `count` structures of the kernel's own type
    first_meter: int  # the slot in `Meters` of its first reading, or NO_METER
    gain: float  # A limiter leaves the chunk's lowest gain here.
    reading_count: int
    readings: Annotated[Any, ctypes.POINTER(MeterReading)]
    # While the unit fades in: the frames from the start of this chunk to the middle of the fade.
    frames_until_audible: int


# The table of a `Pass` has a row for each coefficient and state value, and a column for each lane.
B0, B1, B2, A1, A2, X1, X2, Y1, Y2 = range(9)
TABLE_ROWS, STATE_ROWS = 9, 4
# The (lanes, channels) that the cascade is compiled for. Twice LANES keeps two vectors in flight.
# Three times would suit ten sections in stereo, but LLVM takes such vectors apart.
CASCADE_SHAPES = ((LANES, 1), (2 * LANES, 1), (LANES, 2), (2 * LANES, 2), (2 * LANES, LANES))
# Each section of a pass runs this many frames behind the one before it.
STAGGER = 4
# Sections that would fill no more lanes than this are run one at a time, as a `BlockBiquad`.
MOST_BLOCK_LANES = LANES // 4
BANK_BANDS = 8  # in one pass


@struct
class Pass(Struct):
    """One run through a chunk's adjacent channels, with as many sections as fill a vector."""

    channel: int  # the first
    channels: int
    table: Doubles
    kernel: Address  # in a cascade, the code that was compiled for this table's shape
    block_biquad: Address  # a `BlockBiquad`, if the table has only one section


_Lanes: TypeAlias = Annotated[Any, ctypes.c_double * LANES]


@struct
class BlockBiquad(Struct):
    """A section in block state-space form, with a sample in each lane.

    The output is b0·x + w. The state is the last w, `w1`, and `delta` = w1 − sign·w2.
    """

    b0: _Lanes
    # The weights with which these enter a vector of w: each of the vector's own frames but the
    # last, the two frames before it, and the state.
    by_frame: Annotated[Any, ctypes.c_double * LANES**2]
    by_x1: _Lanes
    by_x2: _Lanes
    by_w1: _Lanes
    by_delta: _Lanes
    sign: _Lanes  # 1 if the poles are nearer to 0 Hz than to Nyquist, else −1
    # The weights with which the state enters the next vector's `delta`:
    w1_to_delta: _Lanes
    delta_to_delta: _Lanes
    started: int
    # A vector that the last chunk left unfinished: its count of samples, and those samples.
    filled: int
    inputs: _Lanes
    outputs: _Lanes
    # The state before that vector:
    x1: _Lanes
    x2: _Lanes
    w1: _Lanes
    delta: _Lanes


# A convolver does a share of its FFT work every TICK frames.
TICK = 64
# The FFT works on cells, which hold 8 real parts and then their 8 imaginary parts.
CELL_BINS = 8
CELL = 2 * CELL_BINS
# Its passes are cut into slices of four cells, so that their work can be spread over ticks.
SLICE_BINS = 4 * CELL_BINS


@struct
class Tier(Struct):
    """A stretch of a long impulse response that is convolved in partitions of one size."""

    size: int
    partitions: int
    spread: int  # 1 if the result is due a whole partition later, so the work can be spread out
    depth: int  # the number of radix-4 passes, from `size` down to leaves of two cells
    product_cost: int  # what a slice of the spectral product costs, in slices of any other pass
    twiddles: Doubles  # r, r², r³ for each block of each pass
    leaf_twiddles: Doubles  # four cells for each leaf
    response: Doubles  # the partitions' spectra: [leaf][partition][2 cells]
    inputs: Doubles  # the frequency-domain delay line, in the same layout
    work: Doubles
    newest: int  # the slot of `inputs` that was written last


@struct
class ConvolverData(Struct):
    channel: int
    head_length: int
    head: Doubles  # the first taps, which are convolved directly
    recent: Doubles  # `head_length` past frames, and then those of this tick
    tier_count: int
    tiers: Annotated[Any, ctypes.POINTER(Tier)]
    mask: int  # the size of the two ring buffers below, less 1
    history: Doubles  # past input
    future: Doubles  # what the tiers have added up for the frames to come
    clock: int  # the frames so far


@struct
class DelayData(Struct):
    channel: int
    length: int
    line: Doubles
    position: int


@struct
class MixerRow(Struct):
    """One output channel, as the sum of `count` inputs."""

    count: int
    sources: Ints
    gains: Doubles
