"""The parts of the units that follow a level: the follower, and the automatic gain."""

import ctypes
from typing import Annotated, Any

from rtdsp.engine.layout.units import UnitData
from rtdsp.engine.native.struct import Doubles, Ints, Struct, struct

# They work on this many frames at a time.
FOLLOWER_FRAMES = 256
SUM, MEAN, LEAST, MOST = range(4)
PEAK, RMS, MEAN_SIZE, LOWPASS, POWER = range(5)
SHELF_SECTIONS = 4
# The automatic gain looks at the loudness 50 times a second.
MOMENTARY_TICKS, SHORT_TERM_TICKS, TICKS_A_BLOCK = 20, 150, 5


@struct
class Memory(Struct):
    """What a listener remembers, in terms that fit any other threshold, ratio or time."""

    level: float
    average: float  # of the detector LOWPASS
    open: int  # whether a gate is on its closing curve


@struct
class Window(Struct):
    position: int
    total: float
    fresh_total: float  # since `position` was 0; it replaces `total`, so no error builds up


@struct
class Ear(Struct):
    """One listener."""

    combine: int
    weights: Doubles
    ring: Doubles
    values: Doubles  # for each frame, with a vector to spare: levels at first, gains in the end
    memory: Memory
    window: Window


@struct
class FollowedBandData(Struct):
    # A unit with no parts is absent.
    filter: UnitData
    side_chain: UnitData
    delay: UnitData  # of the side chain, if another band looks further ahead
    ear_count: int
    ears: Annotated[Any, ctypes.POINTER(Ear)]
    ear_of: Ints  # for each of the unit's channels
    detector: int
    window: int
    # Shares of the way for each frame:
    averaging: float
    attack: float
    release: float
    release_floor: float
    # The static curve, in dB:
    switches: int
    side: float
    sign: float
    threshold: float
    slope: float
    knee: float
    range: float
    span: float
    hysteresis: float
    closing_knee: float
    makeup: float
    wet: float  # the same, as a factor
    dry: float
    shelf: float  # the tangent of half the angle at which the band starts
    shelf_state: Doubles  # two values for each section of each channel


@struct
class FollowerData(Struct):
    channel_count: int
    channels: Ints
    band_count: int
    bands: Annotated[Any, ctypes.POINTER(FollowedBandData)]
    by_shelves: int
    feedback: int
    hurry: float  # the attack with which it catches up while it fades in; 0 if it has no need
    delay: UnitData
    dampings: Doubles  # of a shelf's sections
    input: Doubles
    work: Doubles
    gains: Doubles
    fed_back: Doubles  # one frame


@struct
class Steering(Struct):
    """The automatic gain's memory."""

    gain: float
    aim: float  # the gain that it is on its way to
    unmuted: float  # from 0 to 1
    heard: float  # 1 unless the last tick was silence that is to be cut
    power: float  # of this tick so far
    peak: float
    frames: int
    ticks: int
    counted: int  # the ticks outside pauses
    blocks: int  # that have been loud enough to count
    integrated: float  # a mean square; 0 if there is none yet
    loudness: float  # as an amplitude, for the meter
    latest: Annotated[Any, ctypes.c_double * MOMENTARY_TICKS]  # a ring of every tick's mean square
    powers: Annotated[Any, ctypes.c_double * SHORT_TERM_TICKS]  # and one of the counted ticks'


@struct
class AutogainData(Struct):
    channel_count: int
    channels: Ints
    weighting: UnitData
    work: Doubles
    tick: int
    target: float
    holds: int  # whether it looks for pauses
    pause: float
    silence: float
    mutes: int
    range: float
    ceiling: float
    weights: Doubles
    geometric: int
    # Shares of the way for each frame:
    falling: float
    rising: float
    muting: float
    history: int
    blocks: Doubles  # a ring of momentary mean squares
    state: Steering
