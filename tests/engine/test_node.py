"""The PipeWire callbacks, with stand-ins for the library's buffer queues."""

import ctypes

import numpy as np

from rtdsp.engine.layout.node import PipeWireNode, PwBuffer, SpaBuffer, SpaChunk, SpaData
from rtdsp.engine.native.library import library

CAPTURE, PLAYBACK = 1, 2


def test_a_request_that_nothing_was_heard_for_is_met_in_full_with_silence():
    """Left short, PipeWire 0.3.65 stopped for good in about one move in 25 to a suspended card."""
    samples, chunk, queued = np.ones((1024, 2), np.float32), SpaChunk(), []
    data = SpaData(max_size=samples.nbytes, data=samples.ctypes.data, chunk=ctypes.pointer(chunk))
    buffer = PwBuffer(buffer=ctypes.pointer(SpaBuffer(datas=ctypes.pointer(data))), requested=512)
    word = ctypes.c_int64
    dequeue = ctypes.CFUNCTYPE(word, word)(lambda stream: buffer.address * (stream == PLAYBACK))
    queue = ctypes.CFUNCTYPE(word, word, word)(lambda *sent: queued.append(sent) or 0)
    node = PipeWireNode(capture=CAPTURE, playback=PLAYBACK, playback_stride=samples[0].nbytes)
    node.dequeue, node.queue = (ctypes.cast(f, ctypes.c_void_p).value for f in (dequeue, queue))

    library()["node_playback"](node.address)

    assert queued == [(PLAYBACK, buffer.address)]
    assert chunk.size == samples[:512].nbytes and not samples[:512].any()
