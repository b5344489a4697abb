"""A silent stream on our own device, which keeps the graph running while it is held.

PipeWire stops a filter as soon as the last program leaves. That would cut off what the chain still
holds, such as a limiter's look-ahead or a room's echo, and play it before the next sound instead.
The property `node.always-process` does not start a passive node on 0.3.65.
"""

import os

from rtdsp.chain.steps import Convolution, DelayLine
from rtdsp.engine.native.library import library
from rtdsp.engine.stream import StreamEngine
from rtdsp.live.audio.pipewire import pods
from rtdsp.live.audio.pipewire.library import Core, Flag, PipeWireStream, StreamState
from rtdsp.live.audio.pipewire.virtual_node import (
    SAMPLE_BYTES,
    STREAM_PROPERTIES,
    VirtualNode,
    node_state,
)
from rtdsp.live.sound_server.state import OWNER, STAY_PUT

_QUIET_SECONDS = 2.0


def is_needed(engine: StreamEngine, running: bool) -> bool:
    """Whether the chain may hold sound that no program is going to push out.

    The stream nearly doubles our load, so during music it is held only for a chain that
    delays the music itself. For the mere ringing of filters it starts as the program leaves,
    which can leave a gap of one cycle in that ringing.
    """
    if engine.has_rung_out(_QUIET_SECONDS):
        return False
    circuit = engine.plans.newest.circuit
    delays = any(isinstance(step, DelayLine | Convolution) for step in circuit.steps)
    return bool(delays or circuit.latency or engine.tap.counters.silent_frames or not running)


class KeepAlive:
    """Every method needs the core's lock."""

    def __init__(self, core: Core, node: VirtualNode) -> None:
        virtual = node.virtual
        properties = {
            **STREAM_PROPERTIES,
            "media.name": "keep-alive",
            "node.name": f"{virtual.name}.keep-alive",
            "node.description": "rtdsp",
            "target.object": node.path,
            "node.linger": True,  # The session manager may not have seen our device yet.
            OWNER: os.getpid(),
            **STAY_PUT,
        }
        self._held = False
        self._state = node_state(core)
        process = library().address("node_idle")
        self._stream = PipeWireStream(core, properties, process=process, data=self._state.address)
        self._state.playback_stride = SAMPLE_BYTES * len(virtual.positions)
        setattr(self._state, "playback" if virtual.is_sink else "capture", self._stream.address)
        self._stream.connect(
            "output" if virtual.is_sink else "input",
            Flag.AUTOCONNECT | Flag.INACTIVE,
            pods.audio_format(virtual.positions, None),
        )

    @property
    def is_lost(self) -> bool:
        return self._stream.state <= StreamState.UNCONNECTED

    @property
    def is_joined(self) -> bool:
        return self._stream.state == StreamState.STREAMING

    def hold(self, held: bool) -> None:
        if held != self._held and not self.is_lost:
            self._held = held
            self._stream.set_active(held)

    def close(self) -> None:
        self._stream.destroy()
