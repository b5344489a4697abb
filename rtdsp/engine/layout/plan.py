"""Plans, and the runner that takes them."""

import ctypes
from typing import Annotated, Any

from rtdsp.engine.layout.units import STATE_ROWS, MeterReading, UnitData
from rtdsp.engine.native.struct import Address, Doubles, Struct, struct


@struct
class UnitList(Struct):
    count: int
    units: Annotated[Any, ctypes.POINTER(UnitData)]


@struct
class Segment(Struct):
    """A stretch of the signal path in a change: units that both plans share, or a crossfade."""

    fades: int
    fades_input: int  # The new units have empty delay lines, so their input is faded in too.
    inputs: int
    outputs: int
    old: UnitList
    new: UnitList


@struct
class Handover(Struct):
    """State to be copied from an old unit to the one that replaces it, as the new plan starts."""

    count: int  # the number of 64-bit values
    source: Address
    source_stride: int  # the distance between them, in values
    target: Address
    target_stride: int
    converts: int  # 1 if they are a biquad's four, to be multiplied by `matrix`; 0 for a copy
    matrix: Annotated[Any, ctypes.c_double * STATE_ROWS**2]


@struct
class PlanData(Struct):
    units: UnitList
    meter_count: int
    # How to get here from the plan before:
    handover_count: int
    handovers: Annotated[Any, ctypes.POINTER(Handover)]
    segment_count: int
    segments: Annotated[Any, ctypes.POINTER(Segment)]
    warm_up: int  # the frames for which new units run unheard, to fill their delay lines
    fade: int  # the frames of the crossfade that follows
    elapsed: int  # the frames of those two so far, which the audio thread counts


METER_SLOTS = 256  # Any further meters share the last slot.


@struct
class Meters(Struct):
    """Each meter's greatest reading in this time window and the last, so polling misses no peak."""

    window: int  # in frames
    elapsed: int
    count: int
    present: Annotated[Any, MeterReading * METER_SLOTS]
    previous: Annotated[Any, MeterReading * METER_SLOTS]


WAITING = 1  # added to the address of a plan that the audio thread has yet to take


@struct
class Mailbox(Struct):
    # The control thread swaps in the address of a PlanData, plus WAITING. The audio thread takes
    # the plan by clearing WAITING, and notes it in `playing`.
    newest: Address
    playing: Address


@struct
class Runner(Struct):
    """The buffers in which plans run, and the mailbox through which they arrive."""

    plans: Mailbox
    inputs: int
    outputs: int
    chunk: int  # the frames that each buffer holds
    buffer: Doubles
    old_buffer: Doubles  # what the old units work on during a crossfade
    scratch: Doubles
    bits: int  # the resolution of integer output
    # The audio thread writes these, and any thread may read them.
    replaced: int  # the samples that were not usable numbers, and became 0
    clipped: int  # the integer samples that saturated
    peak: float
    lowest_gain: float  # of any limiter, in the last chunk
    meters: Annotated[Any, ctypes.POINTER(Meters)]
