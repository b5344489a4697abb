"""A silent stream on our own device, which keeps the graph running while it is active.

PipeWire stops a filter as soon as the last program leaves. That would cut off what the chain still
holds, such as a limiter's look-ahead or a room's echo, and play it before the next sound instead.
The property `node.always-process` does not start a passive node on 0.3.65.
"""

from rtdsp.chain.steps import Convolution, DelayLine
from rtdsp.engine.native.library import library
from rtdsp.engine.stream import StreamEngine
from rtdsp.live.audio.backend import IDLE_SECONDS
from rtdsp.live.audio.pipewire import pods
from rtdsp.live.audio.pipewire.library import Core, Flag, PipeWireStream
from rtdsp.live.audio.pipewire.virtual_node import CLIENT_PROPERTIES, VirtualNode, node_state


def is_needed(engine: StreamEngine, running: bool) -> bool:
    """Whether the chain may hold sound that no program is going to push out.

    The stream nearly doubles our load, so during music it runs only for a chain that delays the
    music itself. For the mere ringing of filters it starts as the program leaves, which can
    leave a gap of one cycle in that ringing.
    """
    if engine.has_rung_out(IDLE_SECONDS):
        return False
    circuit = engine.plans.newest.circuit
    delays = any(isinstance(step, DelayLine | Convolution) for step in circuit.steps)
    return bool(delays or circuit.latency or engine.tap.counters.silent_frames or not running)


class KeepAlive(PipeWireStream):
    """Every method needs the core's lock."""

    def __init__(self, core: Core, node: VirtualNode) -> None:
        virtual = node.virtual
        properties = {
            **CLIENT_PROPERTIES,
            "media.name": "keep-alive",
            "node.name": f"{virtual.name}.keep-alive",
            "target.object": node.path,
            "node.linger": True,  # The session manager may not have seen our device yet.
        }
        self._active = False
        state = self._callback_state = node_state(core)
        process = library().address("node_idle")
        super().__init__(core, properties, process=process, data=state.address)
        state.playback_stride = pods.SAMPLE_BYTES * len(virtual.positions)
        setattr(state, "playback" if virtual.is_sink else "capture", self.address)
        flags, layout = Flag.AUTOCONNECT | Flag.INACTIVE, pods.audio_format(virtual.positions, None)
        self.connect("output" if virtual.is_sink else "input", flags, layout)

    def set_active(self, active: bool) -> None:
        if active != self._active and not self.is_lost:
            self._active = active
            super().set_active(active)
