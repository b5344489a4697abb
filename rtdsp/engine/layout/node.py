"""What the PipeWire callbacks work on: our own state, and the parts of libpipewire's ABI."""

import ctypes
from typing import Annotated, Any, TypeAlias

from rtdsp.engine.native.struct import Address, Struct, struct

Uint32: TypeAlias = Annotated[int, ctypes.c_uint32]


@struct
class SpaChunk(Struct):
    """The part of a buffer that holds samples, in bytes."""

    offset: Uint32
    size: Uint32
    stride: Uint32
    flags: Uint32


@struct
class SpaData(Struct):
    type: Uint32
    flags: Uint32
    fd: int
    map_offset: Uint32
    max_size: Uint32
    data: Address
    chunk: Annotated[Any, ctypes.POINTER(SpaChunk)]


@struct
class SpaBuffer(Struct):
    meta_count: Uint32
    data_count: Uint32
    metas: Address
    datas: Annotated[Any, ctypes.POINTER(SpaData)]  # Interleaved samples need only the first.


@struct
class PwBuffer(Struct):
    buffer: Annotated[Any, ctypes.POINTER(SpaBuffer)]
    user_data: Address
    size: int
    requested: int  # the frames that the graph wants from a playback stream


@struct
class PipeWireNode(Struct):
    """A capture stream and a playback stream that PipeWire runs in one cycle.

    Python may clear any of the first three addresses while the callbacks run. It then waits for
    the data thread before it frees what was there.
    """

    capture: Address  # a pw_stream, or 0
    playback: Address
    engine: Address  # a `CallbackState`; while it is 0, silence is played
    capture_stride: int  # the bytes in a frame
    playback_stride: int
    # libpipewire's pw_stream_dequeue_buffer, _queue_buffer, _trigger_process and _get_time_n:
    dequeue: Address
    queue: Address
    trigger: Address
    get_time: Address
    playbacks: int  # the calls of the playback callback so far
    triggers_at_once: int  # whether a trigger has been seen to run that callback before it returns
    time: Annotated[Any, ctypes.c_int64 * 8]  # a pw_time, which starts with the cycle's time in ns
    last_cycle_ns: int
    last_frames: int
    earlier_frames: int  # the frames of the cycle before the last
    last_run_ns: int  # when the engine last ran, by the monotonic clock
