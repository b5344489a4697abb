"""The live callback: source, plan, guard, fade, speakers; and what it reports."""

from rtdsp.engine.kernels.bridge import pull, steer
from rtdsp.engine.kernels.jit import inline, kernel
from rtdsp.engine.kernels.memory import acquire, advance, release, word
from rtdsp.engine.kernels.run import run_chunk
from rtdsp.engine.kernels.samples import scrub, smooth_step
from rtdsp.engine.kernels.system import now_ns
from rtdsp.engine.layout.stream import (
    BRIDGE,
    DEVICE,
    PLAYER,
    TIME_BINS,
    TIME_STEPS,
    Guard,
    Stream,
    Telemetry,
)
from rtdsp.engine.native.struct import Doubles, Singles

_TROUBLE_FLAGS = 0b1111  # PortAudio's underflows and overflows; the next bit is mere priming
# How much slower than the system's clock a device may run without seeming late.
_DRIFT_ALLOWANCE = 1.002


@kernel
def run_stream(stream: Stream, input: Singles, output: Singles, frames: int, flags: int) -> None:
    started = now_ns(stream.clock)
    runner, telemetry = stream.runner, stream.telemetry
    if stream.bridged:
        steer(stream.bridge, frames, started)
    for i in range(frames * stream.output_channels):
        output[i] = 0.0
    done = 0
    while done < frames:
        count = min(runner.chunk, frames - done)
        _fetch(stream, advance(input, done * stream.input_channels), count)
        run_chunk(runner, count)
        _deliver(stream, advance(output, done * stream.output_channels), count)
        release(word(telemetry, "frames"), telemetry.frames + count)
        done += count
    _count_dropouts(stream, started, frames, flags)
    telemetry.replaced, telemetry.block = runner.replaced, frames
    _count_time(telemetry, now_ns(stream.clock) - started)
    release(word(telemetry, "callbacks"), telemetry.callbacks + 1)


@inline
def _tap_frame(stream: Stream, frame: int) -> Singles:
    width = stream.runner.inputs + stream.runner.outputs + 1
    return advance(stream.tap, ((stream.telemetry.frames + frame) & stream.tap_mask) * width)


@kernel
def _fetch(stream: Stream, input: Singles, frames: int) -> None:
    runner = stream.runner
    inputs = runner.inputs
    if stream.bridged:
        pull(stream.bridge, runner.scratch, frames)
    if stream.playing:
        _play(stream, runner.side, frames)
    for channel in range(inputs):
        feed, target = stream.feeds[channel], advance(runner.buffer, channel)
        for frame in range(frames):
            if feed.source == DEVICE:
                sample = input[frame * stream.input_channels + feed.channel]
            elif feed.source == BRIDGE:
                sample = runner.scratch[frame * stream.bridge.ring.channels + feed.channel]
            elif feed.source == PLAYER:
                sample = runner.side[frame * stream.player.channels + feed.channel]
            else:
                sample = 0.0
            target[frame * inputs] = sample
    silent = scrub(runner, frames * inputs) == 0
    stream.telemetry.silent_frames = stream.telemetry.silent_frames + frames if silent else 0
    for frame in range(frames):
        tap = _tap_frame(stream, frame)
        for channel in range(inputs):
            tap[channel] = runner.buffer[frame * inputs + channel]


@kernel
def _play(stream: Stream, target: Doubles, frames: int) -> None:
    ring = stream.player
    ready = min(frames, acquire(word(ring, "written")) - ring.read)
    for frame in range(frames):
        samples = advance(ring.samples, ((ring.read + frame) & ring.mask) * ring.channels)
        for channel in range(ring.channels):
            target[frame * ring.channels + channel] = samples[channel] if frame < ready else 0.0
    release(word(ring, "read"), ring.read + ready)
    stream.starved += ready < frames


@inline
def _guard_gain(guard: Guard, peak: float) -> float:
    """A limiter with no delay: exactly 1 up to the threshold, then a knee towards the ceiling.

    Holding the envelope over a low note's half period keeps the gain from following the wave.
    """
    if peak >= guard.envelope:
        guard.envelope, guard.held = peak, guard.hold
    elif guard.held:
        guard.held = guard.hold if peak > guard.envelope * 0.99 else guard.held - 1
    elif guard.envelope > guard.threshold:
        guard.envelope = max(guard.envelope * guard.decay, peak)
    over, room = guard.envelope - guard.threshold, guard.ceiling - guard.threshold
    if over <= 0:
        return 1.0
    return (guard.threshold + room * over / (room + over)) / guard.envelope


@kernel
def _deliver(stream: Stream, output: Singles, frames: int) -> None:
    runner = stream.runner
    inputs, outputs, width = runner.inputs, runner.outputs, stream.output_channels
    direction = 1 if acquire(word(stream, "audible")) else -1
    scrub(runner, frames * outputs)
    for frame in range(frames):
        samples, tap = advance(runner.buffer, frame * outputs), _tap_frame(stream, frame)
        peak = 0.0
        for channel in range(outputs):
            peak = max(peak, abs(samples[channel]))
        gain = _guard_gain(stream.guard, peak)
        tap[inputs + outputs] = gain * runner.limiter_gain
        stream.loudness = min(max(stream.loudness + direction, 0), stream.fade)
        if stream.loudness < stream.fade:
            gain *= smooth_step(stream.loudness / stream.fade)
        for channel in range(outputs):
            sample = gain * samples[channel]
            tap[inputs + channel] = output[frame * width + stream.speakers[channel]] = sample


@kernel
def _count_dropouts(stream: Stream, now: int, frames: int, flags: int) -> None:
    """From the flags, from the sources, and from lateness, since WASAPI sets no flags."""
    telemetry, gaps = stream.telemetry, stream.starved
    if stream.bridged:
        gaps += stream.bridge.gaps
        telemetry.bridge_pushes = acquire(word(stream.bridge, "pushes"))
        telemetry.bridge_frames = int(stream.bridge.target) + stream.bridge.taps // 2
    late = now > stream.due_ns + stream.slack_ns
    # Callbacks are due by the earliest that they have come, or else from the last dropout.
    due = now if late else min(stream.due_ns, now)
    stream.due_ns = due + frames * stream.ns_per_frame * _DRIFT_ALLOWANCE
    troubled = late or flags & _TROUBLE_FLAGS != 0 or gaps != stream.gaps_seen
    if troubled and telemetry.frames >= stream.quiet_until:
        telemetry.dropouts += 1
        stream.quiet_until = telemetry.frames + stream.fade
    stream.gaps_seen = gaps


@kernel
def _count_time(telemetry: Telemetry, ns: int) -> None:
    telemetry.busy_ns += ns
    telemetry.worst_ns = max(telemetry.worst_ns, ns)
    octave = 0
    while ns >> octave >= 2 * TIME_STEPS:
        octave += 1
    telemetry.time_counts[min(max(octave * TIME_STEPS + (ns >> octave), 0), TIME_BINS - 1)] += 1
