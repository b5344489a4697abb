"""Joins an input stream to an output stream through a lock-free ring buffer.

If the two have different clocks, an adaptive resampler holds the latency constant. The ring's fill
jumps by a block at every callback, so the latency is judged from time stamps instead: each push
says when frame 0 would have come, which tells the output side where the input is right now. See
Adriaensen, "Controlling adaptive resampling" (2012). `queue.py` has the case of one clock.
"""

from rtdsp.engine.kernels.jit import inline, kernel
from rtdsp.engine.kernels.memory import acquire, advance, release, word
from rtdsp.engine.kernels.queue import read_ring, regulate_queue, start_reading
from rtdsp.engine.kernels.samples import copy, smooth_step
from rtdsp.engine.kernels.vectors import first_lane, fma, fold, load, splat
from rtdsp.engine.layout.stream import (
    RESAMPLER_BATCH,
    RESAMPLER_PHASES,
    RESAMPLER_VECTOR,
    STALL_NS,
    Bridge,
)
from rtdsp.engine.native.struct import Doubles, Singles

# The control loop's bandwidth, in radians a second. It starts wide, to find the drift, and
# narrows as the estimate ages, so that jitter does not reach the pitch.
_WIDEST, _NARROWEST, _NARROWING = 0.7, 0.01, 2.0
_SMOOTHING = 8.0  # the cutoff of the two error filters, as a multiple of that bandwidth
_LARGEST_DRIFT, _LARGEST_CORRECTION = 0.005, 0.001
_FIRST_ESTIMATE_SECONDS = 0.5
_FADE_SECONDS = 0.005
_MARGIN_GROWTH, _LARGEST_GROWTH = 1.5, 4


@kernel
def push(bridge: Bridge, samples: Singles, frames: int, now: int) -> None:
    """Stores a block of input. If the ring is full it is dropped, and the reader starts anew."""
    ring = bridge.ring
    written = ring.written
    if written + frames - acquire(word(ring, "read")) <= ring.mask + 1:
        for frame in range(frames):
            slot = ((written + frame) & ring.mask) * ring.channels
            for channel in range(ring.channels):
                source = frame * bridge.device_channels + bridge.channel_map[channel]
                ring.samples[slot + channel] = samples[source]
        written += frames
        release(word(ring, "written"), written)
    release(word(bridge, "origin"), now - int(written * (1e9 / bridge.input_rate)))
    release(word(bridge, "largest_push"), max(bridge.largest_push, frames))
    release(word(bridge, "pushes"), bridge.pushes + 1)


@kernel
def regulate(bridge: Bridge, frames: int, now: int) -> None:
    """Runs once in each output callback, to start or stop the reading and to set its ratio."""
    if now - bridge.pulled_at > STALL_NS + 2e9 * frames / bridge.output_rate:
        bridge.gaps += bridge.running
        bridge.running = bridge.pulled = 0
    bridge.pulled_at = now
    bridge.pulled += frames
    if bridge.underrun_at and acquire(word(bridge.ring, "written")) > bridge.ring.read + frames:
        if now - bridge.underrun_at < STALL_NS:
            bridge.margin = min(
                bridge.margin * _MARGIN_GROWTH, _LARGEST_GROWTH * bridge.least_margin
            )
        bridge.underrun_at = 0
    if bridge.one_clock:
        regulate_queue(bridge, frames)
    elif bridge.pulled > bridge.priming:
        _regulate_resampler(bridge, frames, now)


@kernel
def _regulate_resampler(bridge: Bridge, frames: int, now: int) -> None:
    ring = bridge.ring
    written = acquire(word(ring, "written"))
    nominal = bridge.input_rate / bridge.output_rate
    input_position = (now - acquire(word(bridge, "origin"))) * (bridge.input_rate / 1e9)
    needed = acquire(word(bridge, "largest_push")) + frames * nominal + bridge.margin

    if not bridge.running:
        start = int(input_position - needed)
        if bridge.seamless and start >= ring.read:
            start = ring.read
        if bridge.fade_position == 0 and ring.read <= start and start + frames * nominal < written:
            release(word(ring, "read"), start)
            bridge.latency = input_position - start - bridge.fraction
            bridge.age = bridge.rough_error = bridge.error = bridge.correction = 0.0
            start_reading(bridge)
        elif not bridge.seamless:
            release(word(ring, "read"), max(ring.read, written - int(needed)))
    elif written - ring.read > 2 * bridge.latency + bridge.margin:
        # The output has stalled. Catching up with no audible change of pitch would take minutes.
        bridge.running = 0
        bridge.gaps += 1
    if not bridge.running:
        return

    seconds = frames / bridge.output_rate
    bridge.age += seconds
    error = input_position - ring.read - bridge.fraction - bridge.latency
    if bridge.age <= _FIRST_ESTIMATE_SECONDS:
        # The target is averaged at first, as chasing one time stamp's jitter would bend the pitch.
        bridge.latency += error * seconds / bridge.age
    else:
        correct_drift(bridge, error / bridge.input_rate, seconds)
    bridge.ratio = nominal * (1 + bridge.drift + bridge.correction)


@kernel
def correct_drift(bridge: Bridge, error: float, seconds: float) -> None:
    """A PI controller. Its limits keep a glitch of either device from audibly bending the pitch."""
    bandwidth = max(_NARROWEST, min(_WIDEST, _NARROWING / bridge.age))
    smoothing = min(1.0, _SMOOTHING * bandwidth * seconds)
    bridge.rough_error += smoothing * (error - bridge.rough_error)
    bridge.error += smoothing * (bridge.rough_error - bridge.error)
    bridge.correction = _clamp(1.5 * bandwidth * bridge.error, _LARGEST_CORRECTION)
    bridge.drift = _clamp(
        bridge.drift + bandwidth * bridge.correction * seconds / 1.5, _LARGEST_DRIFT
    )


@kernel
def _clamp(value: float, bound: float) -> float:
    return min(max(value, -bound), bound)


@kernel
def pull(bridge: Bridge, target: Doubles, frames: int) -> None:
    """Fills `target` from the ring. In a gap the last frame fades out, and sound fades back in."""
    channels, last = bridge.ring.channels, bridge.last_frame
    done = 0
    if bridge.running and bridge.one_clock:
        done = read_ring(bridge.ring, target, frames)
    elif bridge.running:
        done = _resample(bridge, target, frames)
    if bridge.running and done < frames:
        bridge.running = 0
        bridge.gaps += 1
        bridge.underrun_at = bridge.pulled_at
    if done:
        copy(advance(target, (done - 1) * channels), last, channels)
    if done == frames and bridge.fade_position == 1:
        return
    fade = 1 / (_FADE_SECONDS * bridge.output_rate)
    for frame in range(frames):
        bridge.fade_position = min(
            max(bridge.fade_position + (fade if frame < done else -fade), 0.0), 1.0
        )
        samples = advance(target, frame * channels)
        for channel in range(channels):
            sample = samples[channel] if frame < done else last[channel]
            samples[channel] = smooth_step(bridge.fade_position) * sample


@kernel
def _resample(bridge: Bridge, target: Doubles, frames: int) -> int:
    """Makes as many of `frames` as the ring has input for, and returns that number."""
    ring, channels, taps, ratio = bridge.ring, bridge.ring.channels, bridge.taps, bridge.ratio
    ready = acquire(word(ring, "written")) - ring.read
    done = 0
    while done < frames:
        room = min(ready, RESAMPLER_BATCH)
        count = min(frames - done, int((room - bridge.fraction) / ratio))
        if count <= 0:
            break
        end = bridge.fraction + count * ratio
        used = min(int(end), room)
        for channel in range(channels):
            window = advance(bridge.windows, (taps + RESAMPLER_BATCH) * channel)
            for i in range(used):
                window[taps + i] = ring.samples[((ring.read + i) & ring.mask) * channels + channel]
            for i in range(count):
                position = bridge.fraction + i * ratio
                target[(done + i) * channels + channel] = _interpolate(bridge, window, position)
            copy(advance(window, used), window, taps)
        bridge.fraction = end - used
        release(word(ring, "read"), ring.read + used)
        ready -= used
        done += count
    return done


@inline
def _interpolate(bridge: Bridge, window: Doubles, position: float) -> float:
    """Applies a windowed sinc at the two nearest stored phases, and interpolates between them."""
    taps, fine = bridge.taps, int(position * RESAMPLER_PHASES)
    samples = advance(window, fine // RESAMPLER_PHASES)
    weights = advance(bridge.weights, fine % RESAMPLER_PHASES * taps)
    before = after = splat(0.0, RESAMPLER_VECTOR)
    for tap in range(0, taps, RESAMPLER_VECTOR):
        x = load(samples, tap, RESAMPLER_VECTOR)
        before = fma(x, load(weights, tap, RESAMPLER_VECTOR), before)
        after = fma(x, load(weights, taps + tap, RESAMPLER_VECTOR), after)
    between = splat(position * RESAMPLER_PHASES - fine, RESAMPLER_VECTOR)
    return float(first_lane(fold(fma(between, after - before, before), 1)))
