"""The bridge between two streams on one clock, where its ring buffer is a plain queue.

No sample is changed. Frames that stay unused for a whole measurement of half a second are only
latency. They are dropped during silence, where nobody hears it. If a stall has left many, reading
stops, `bridge.pull` fades out, and reading starts again at the newest sound.
"""

from rtdsp.engine.kernels.jit import kernel
from rtdsp.engine.kernels.memory import acquire, advance, release, word
from rtdsp.engine.layout.stream import BEARABLE_EXCESS_SECONDS, Bridge, RingBuffer
from rtdsp.engine.native.struct import Doubles

_MEASUREMENT_SECONDS = 0.5
_SHORTEST_SILENCE = 32  # Fewer frames of zeros than this may be part of a quiet wave.


@kernel
def read_ring(ring: RingBuffer, target: Doubles, frames: int) -> int:
    """Reads up to `frames`, and returns how many there were."""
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
def start_reading(bridge: Bridge) -> None:
    """Starts reading, here or for the resampler. Sound fades in unless it follows only silence."""
    bridge.fade_position = 1.0 if bridge.seamless else 0.0
    bridge.running, bridge.seamless = 1, 0


@kernel
def regulate_queue(bridge: Bridge, frames: int) -> None:
    """Starts reading once enough is buffered, and from then on sheds needless latency."""
    ring = bridge.ring
    written, needed = acquire(word(ring, "written")), frames + int(bridge.margin)
    if not bridge.running:
        # An output takes a burst of blocks as it starts, and the rest of that must be there too.
        needed += max(bridge.priming - bridge.pulled, 0)
        if bridge.fade_position > 0 or written - ring.read < needed:
            return  # The last fade-out is not over, or there is too little input yet.
        if not bridge.seamless:
            release(word(ring, "read"), written - needed)
        start_reading(bridge)
        bridge.latency, bridge.excess = written - ring.read - frames, 0
        bridge.backlog = written - ring.read - needed
        _restart_measurement(bridge)

    if bridge.excess > 0:
        dropped = _silence_ahead(bridge, min(bridge.excess, written - ring.read - frames))
        release(word(ring, "read"), ring.read + dropped)
        bridge.excess -= dropped
        bridge.backlog = max(bridge.backlog - dropped, 0)
        if dropped:
            _restart_measurement(bridge)
    spare = written - ring.read - frames
    bridge.least_spare = min(bridge.least_spare, spare)
    bridge.most_spare = max(bridge.most_spare, spare)
    bridge.age += frames / bridge.output_rate
    if bridge.age >= _MEASUREMENT_SECONDS:
        # The margin must be left when the ring is fullest. Late input may use all of it.
        bridge.latency = bridge.most_spare
        bridge.excess = min(bridge.least_spare, bridge.most_spare - int(bridge.margin))
        _restart_measurement(bridge)
        bearable = BEARABLE_EXCESS_SECONDS * bridge.output_rate + bridge.margin + bridge.backlog
        if bridge.excess > bearable:
            bridge.running = 0
            bridge.gaps += 1


@kernel
def _restart_measurement(bridge: Bridge) -> None:
    bridge.age, bridge.least_spare, bridge.most_spare = 0.0, bridge.ring.mask, 0


@kernel
def _silence_ahead(bridge: Bridge, frames: int) -> int:
    """Returns `frames` if so many, and the frame before them, are exact zeros, and otherwise 0."""
    ring = bridge.ring
    if frames < _SHORTEST_SILENCE:
        return 0
    for frame in range(-1, frames):
        samples = advance(ring.samples, ((ring.read + frame) & ring.mask) * ring.channels)
        for channel in range(ring.channels):
            if samples[channel] != 0:
                return 0
    return frames
