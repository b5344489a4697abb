"""Two clocks: a lock-free ring, and a resampler whose ratio holds the delay steady.

The ring's fill jumps by a block at every callback, so the delay is judged from time instead: each
push says when frame 0 would have come, which tells the output side where the input is right now.
See Adriaensen, "Controlling adaptive resampling" (2012).
"""

from rtdsp.engine.kernels.jit import kernel
from rtdsp.engine.kernels.memory import acquire, advance, release, word
from rtdsp.engine.kernels.samples import smooth_step
from rtdsp.engine.kernels.vectors import fma, fold, load, only_lane, splat
from rtdsp.engine.layout.stream import RESAMPLER_PHASES, RESAMPLER_VECTOR, Bridge
from rtdsp.engine.native.struct import Doubles, Singles

# The loop's natural frequency, in radians a second. It starts wide, to find the drift, and
# narrows as the estimate ages, so that jitter does not reach the pitch.
_WIDEST, _NARROWEST, _NARROWING = 0.7, 0.01, 2.0
_SMOOTHING = 8.0  # the two error filters, in multiples of that frequency
_LARGEST_CORRECTION = 0.005
_FADE_SECONDS = 0.005
_MARGIN_GROWTH = 1.5


@kernel
def push(bridge: Bridge, samples: Singles, frames: int, now: int) -> None:
    """The input callback's side. With no room the block is dropped; the reader then starts anew."""
    ring = bridge.ring
    written = ring.written
    if written + frames - acquire(word(ring, "read")) <= ring.mask + 1:
        for frame in range(frames):
            slot = ((written + frame) & ring.mask) * ring.channels
            for channel in range(ring.channels):
                socket = frame * bridge.device_channels + bridge.sockets[channel]
                ring.samples[slot + channel] = samples[socket]
        written += frames
        release(word(ring, "written"), written)
    release(word(bridge, "origin"), now - int(written * (1e9 / bridge.input_rate)))
    release(word(bridge, "largest_push"), max(bridge.largest_push, frames))
    release(word(bridge, "pushes"), bridge.pushes + 1)


@kernel
def steer(bridge: Bridge, frames: int, now: int) -> None:
    """Once an output callback: starts or stops the reading, and sets its ratio."""
    ring = bridge.ring
    written = acquire(word(ring, "written"))
    nominal = bridge.input_rate / bridge.output_rate
    arriving = (now - acquire(word(bridge, "origin"))) * (bridge.input_rate / 1e9)
    needed = acquire(word(bridge, "largest_push")) + frames * nominal + bridge.margin

    if not bridge.running:
        start = int(arriving - needed)
        if bridge.level == 0 and ring.read <= start and start + frames * nominal < written:
            release(word(ring, "read"), start)
            bridge.target, bridge.running = arriving - start - bridge.fraction, 1
            bridge.age = bridge.rough_error = bridge.error = 0.0
        else:
            release(word(ring, "read"), max(ring.read, written - int(needed)))
    elif written - ring.read > 2 * bridge.target + bridge.margin:
        # The output stood still for a while. Catching up by ear would take minutes.
        bridge.running = 0
        bridge.gaps += 1
    if not bridge.running:
        return

    seconds = frames / bridge.output_rate
    bridge.age += seconds
    width = max(_NARROWEST, min(_WIDEST, _NARROWING / bridge.age))
    late = (arriving - ring.read - bridge.fraction - bridge.target) / bridge.input_rate
    follow = min(1.0, _SMOOTHING * width * seconds)
    bridge.rough_error += follow * (late - bridge.rough_error)
    bridge.error += follow * (bridge.rough_error - bridge.error)
    bridge.drift = _bounded(bridge.drift + width * width * bridge.error * seconds)
    bridge.step = nominal * (1 + _bounded(bridge.drift + 1.5 * width * bridge.error))


@kernel
def _bounded(correction: float) -> float:
    return min(max(correction, -_LARGEST_CORRECTION), _LARGEST_CORRECTION)


@kernel
def pull(bridge: Bridge, target: Doubles, frames: int) -> None:
    """Resampled frames. Over a gap the last frame fades away, and the sound then fades back in."""
    ring, channels, taps = bridge.ring, bridge.ring.channels, bridge.taps
    written, read = acquire(word(ring, "written")), ring.read
    fade = 1 / (_FADE_SECONDS * bridge.output_rate)
    for frame in range(frames):
        whole = int(bridge.fraction)
        if bridge.running and read + whole > written:
            bridge.running = 0
            bridge.gaps += 1
            bridge.margin = min(bridge.margin * _MARGIN_GROWTH, ring.mask / 8)
        if bridge.running:
            for _ in range(whole):
                _admit(bridge, read)
                read += 1
            bridge.fraction -= whole
            for channel in range(channels):
                window = advance(bridge.window, 2 * taps * channel + bridge.oldest)
                bridge.last[channel] = _interpolate(bridge, window)
            bridge.fraction += bridge.step
        bridge.level = min(max(bridge.level + (fade if bridge.running else -fade), 0.0), 1.0)
        weight = smooth_step(bridge.level)
        for channel in range(channels):
            target[frame * channels + channel] = weight * bridge.last[channel]
    release(word(ring, "read"), read)


@kernel
def _admit(bridge: Bridge, frame: int) -> None:
    ring, taps = bridge.ring, bridge.taps
    for channel in range(ring.channels):
        place = advance(bridge.window, 2 * taps * channel + bridge.oldest)
        place[0] = place[taps] = ring.samples[(frame & ring.mask) * ring.channels + channel]
    bridge.oldest = bridge.oldest + 1 if bridge.oldest + 1 < taps else 0


@kernel
def _interpolate(bridge: Bridge, window: Doubles) -> float:
    """A windowed sinc at the two nearest stored phases, and a straight line between them."""
    taps, position = bridge.taps, bridge.fraction * RESAMPLER_PHASES
    phase = int(position)
    weights = advance(bridge.weights, phase * taps)
    before = after = splat(0.0, RESAMPLER_VECTOR)
    for tap in range(0, taps, RESAMPLER_VECTOR):
        x = load(window, tap, RESAMPLER_VECTOR)
        before = fma(x, load(weights, tap, RESAMPLER_VECTOR), before)
        after = fma(x, load(weights, taps + tap, RESAMPLER_VECTOR), after)
    mixed = fma(splat(position - phase, RESAMPLER_VECTOR), after - before, before)
    return float(only_lane(fold(mixed, 1)))
