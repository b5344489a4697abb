"""The `process` callbacks of our two PipeWire streams, which run on libpipewire's data thread.

The capture stream triggers the playback stream, and that one runs the engine from one buffer into
the other. Both happen in the same cycle of the graph, so no delay is added.

The calls into libpipewire are those that it provides for use within a `process` callback.
"""

import numpy as np

from rtdsp.engine.kernels.jit import kernel
from rtdsp.engine.kernels.memory import acquire, view, word
from rtdsp.engine.kernels.stream import run_callback
from rtdsp.engine.kernels.system import call_c, now_ns
from rtdsp.engine.layout.node import PipeWireNode, PwBuffer, SpaData
from rtdsp.engine.layout.stream import TROUBLE_FLAGS, CallbackState

_TIME_BYTES = 64


def node_capture(node: PipeWireNode) -> None:
    capture, playback = acquire(word(node, "capture")), acquire(word(node, "playback"))
    before = node.playbacks
    triggered = playback != 0 and np.int32(call_c(node.trigger, (playback,))) >= 0
    node.triggers_at_once |= node.playbacks != before
    # Sound that has not been played is dropped, or it would come out late. On PipeWire 0.3.65, a
    # buffer that is not given back within this callback also stops the capture stream for good.
    if capture and (node.triggers_at_once or not triggered):
        stale = _newest_buffer(node, capture)
        if stale:
            _queue(node, capture, stale)


def node_playback(node: PipeWireNode) -> None:
    capture, playback = acquire(word(node, "capture")), acquire(word(node, "playback"))
    node.playbacks += 1
    if not (capture and playback):
        return
    captured = _newest_buffer(node, capture)
    outgoing = _dequeue(node, playback)
    if outgoing and captured:
        _send(
            node,
            playback,
            outgoing,
            _process(node, playback, _data_of(captured), _data_of(outgoing)),
        )
    elif outgoing:
        # While the output moves to another card, the two streams' quanta can differ for a cycle. If
        # PipeWire 0.3.65 gets too few frames then, and the quantum shrinks, it stops for good.
        _send_silence(node, playback, outgoing)
    if captured:
        _queue(node, capture, captured)


def node_idle(node: PipeWireNode) -> None:
    """The callback of a lone stream that plays silence, or drops what it records."""
    buffer = _dequeue(node, node.playback | node.capture)
    if buffer and node.playback:
        _send_silence(node, node.playback, buffer)
    elif buffer:
        _queue(node, node.capture, buffer)


@kernel
def _send(node: PipeWireNode, stream: int, buffer: int, frames: int) -> None:
    chunk = _data_of(buffer).chunk
    chunk.offset, chunk.flags = 0, 0
    chunk.size, chunk.stride = frames * node.playback_stride, node.playback_stride
    _queue(node, stream, buffer)


@kernel
def _send_silence(node: PipeWireNode, stream: int, buffer: int) -> None:
    """Sends as many frames of silence as the graph has asked for."""
    target = _data_of(buffer)
    room = np.int64(target.max_size) // node.playback_stride
    frames = int(min(view(PwBuffer, buffer).requested, room))
    _silence(node, target, frames)
    _send(node, stream, buffer, frames)


@kernel
def _silence(node: PipeWireNode, target: SpaData, frames: int) -> None:
    output = view(np.uint8, target.data)
    for i in range(frames * node.playback_stride):
        output[i] = 0


@kernel
def _dequeue(node: PipeWireNode, stream: int) -> int:
    return int(call_c(node.dequeue, (stream,)))


@kernel
def _queue(node: PipeWireNode, stream: int, buffer: int) -> None:
    call_c(node.queue, (stream, buffer))


@kernel
def _data_of(buffer: int) -> SpaData:
    data: SpaData = view(PwBuffer, buffer).buffer.datas
    return data


@kernel
def _newest_buffer(node: PipeWireNode, stream: int) -> int:
    """Takes the newest buffer, or 0, and gives back any older ones that a stall has left."""
    newest = _dequeue(node, stream)
    newer = _dequeue(node, stream)
    while newest and newer:
        _queue(node, stream, newest)
        newest, newer = newer, _dequeue(node, stream)
    return newest


@kernel
def _process(node: PipeWireNode, playback: int, source: SpaData, target: SpaData) -> int:
    """Runs the engine from one buffer into the other. Returns the number of frames written."""
    if not (source.data and target.data):
        return 0
    offset = np.int64(min(source.chunk.offset, source.max_size))
    size = min(np.int64(source.chunk.size), np.int64(source.max_size) - offset)
    room = np.int64(target.max_size) // node.playback_stride
    frames = int(min(size // node.capture_stride, room))
    engine = acquire(word(node, "engine"))
    if engine:
        stream = view(CallbackState, engine)
        flags = TROUBLE_FLAGS * int(_missed_a_cycle(node, playback, frames, stream))
        input, output = view(np.float32, source.data + offset), view(np.float32, target.data)
        run_callback(stream, input, output, frames, flags)
        node.last_run_ns = now_ns(stream.clock)
    else:
        _silence(node, target, frames)
    return frames


@kernel
def _missed_a_cycle(node: PipeWireNode, playback: int, frames: int, stream: CallbackState) -> bool:
    """Judges by the graph's own clock, since a callback may come at any time within its cycle."""
    call_c(node.get_time, (playback, node.time, _TIME_BYTES))
    elapsed = node.time[0] - node.last_cycle_ns
    # The quantum can change, and PipeWire 0.3.65 gives the time of the cycle before.
    longest = max(frames, node.last_frames, node.earlier_frames)
    node.last_cycle_ns, node.earlier_frames = node.time[0], node.last_frames
    node.last_frames = frames
    return bool(elapsed > 1.5 * longest * stream.ns_per_frame)
