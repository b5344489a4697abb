"""Two streams on one clock: the ring between them is a plain queue, and no sample is changed.

Frames that were never needed for a whole look are mere delay. They are dropped from a silence,
where nobody hears it; if a stall has left many, at once, behind a fade.
"""

from rtdsp.engine.kernels.jit import kernel
from rtdsp.engine.kernels.memory import acquire, advance, release, word
from rtdsp.engine.layout.stream import BEARABLE_EXCESS_SECONDS, Bridge, RingBuffer
from rtdsp.engine.native.struct import Doubles

_LOOK_SECONDS = 0.5
_SHORTEST_SILENCE = 32  # frames; fewer zeros may be part of a quiet wave


@kernel
def read_ring(ring: RingBuffer, target: Doubles, frames: int) -> int:
    """As many of `frames` as there are."""
    ready = min(frames, acquire(word(ring, "written")) - ring.read)
    done = 0
    while done < ready:
        slot = (ring.read + done) & ring.mask
        count = min(ready - done, ring.mask + 1 - slot)
        source, place = advance(ring.samples, slot * ring.channels), done * ring.channels
        for i in range(count * ring.channels):
            target[place + i] = source[i]
        done += count
    release(word(ring, "read"), ring.read + ready)
    return int(ready)


@kernel
def begin(bridge: Bridge) -> None:
    """Starts the reading, on one clock or two."""
    bridge.level = 1.0 if bridge.seamless else 0.0
    bridge.running, bridge.seamless = 1, 0


@kernel
def steer_queue(bridge: Bridge, frames: int) -> None:
    ring = bridge.ring
    written, needed = acquire(word(ring, "written")), frames + int(bridge.margin)
    if not bridge.running:
        needed += max(bridge.priming - bridge.pulled, 0)
        if bridge.level > 0 or written - ring.read < needed:
            return
        if not bridge.seamless:
            release(word(ring, "read"), written - needed)
        begin(bridge)
        bridge.target, bridge.excess = written - ring.read - frames, 0
        bridge.backlog = written - ring.read - needed
        _look_anew(bridge)

    if bridge.excess > 0:
        dropped = _silence_ahead(bridge, min(bridge.excess, written - ring.read - frames))
        release(word(ring, "read"), ring.read + dropped)
        bridge.excess -= dropped
        bridge.backlog = max(bridge.backlog - dropped, 0)
        if dropped:
            _look_anew(bridge)
    spare = written - ring.read - frames
    bridge.least_spare, bridge.most_spare = (
        min(bridge.least_spare, spare),
        max(bridge.most_spare, spare),
    )
    bridge.age += frames / bridge.output_rate
    if bridge.age >= _LOOK_SECONDS:
        # The margin is for when the input comes late, and so need not be left over even then.
        bridge.target = bridge.most_spare
        bridge.excess = min(bridge.least_spare, bridge.most_spare - int(bridge.margin))
        _look_anew(bridge)
        bearable = BEARABLE_EXCESS_SECONDS * bridge.output_rate + bridge.margin + bridge.backlog
        if bridge.excess > bearable:
            bridge.running = 0
            bridge.gaps += 1


@kernel
def _look_anew(bridge: Bridge) -> None:
    bridge.age, bridge.least_spare, bridge.most_spare = 0.0, bridge.ring.mask, 0


@kernel
def _silence_ahead(bridge: Bridge, frames: int) -> int:
    """`frames`, if they and the frame before them are exact zeros; else 0."""
    ring = bridge.ring
    if frames < _SHORTEST_SILENCE:
        return 0
    for frame in range(-1, frames):
        samples = advance(ring.samples, ((ring.read + frame) & ring.mask) * ring.channels)
        for channel in range(ring.channels):
            if samples[channel] != 0:
                return 0
    return frames
