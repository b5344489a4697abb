"""The live callback: source, plan, guard, fade, speakers; and what it reports."""

from rtdsp.engine.kernels.bridge import pull, steer
from rtdsp.engine.kernels.guard import guard_gain
from rtdsp.engine.kernels.jit import kernel
from rtdsp.engine.kernels.memory import acquire, advance, release, word
from rtdsp.engine.kernels.queue import read_ring
from rtdsp.engine.kernels.run import run_chunk
from rtdsp.engine.kernels.samples import copy, copy_channel, scrub, smooth_step
from rtdsp.engine.kernels.system import now_ns
from rtdsp.engine.layout.stream import (
    BRIDGE,
    DEVICE,
    SILENCE,
    TIME_BINS,
    TIME_STEPS,
    TROUBLE_FLAGS,
    CallbackState,
    Telemetry,
)
from rtdsp.engine.native.struct import Doubles, Singles

# How much slower than the system's clock a device may run without seeming late.
_DRIFT_ALLOWANCE = 1.002


@kernel
def run_stream(
    stream: CallbackState, input: Singles, output: Singles, frames: int, flags: int
) -> None:
    started = now_ns(stream.clock)
    runner, telemetry = stream.runner, stream.telemetry
    if stream.bridged:
        steer(stream.bridge, frames, started)
    done = 0
    while done < frames:
        slot = telemetry.frames & stream.tap_mask
        count = min(runner.chunk, frames - done, stream.tap_mask + 1 - slot)
        _fetch(stream, advance(input, done * stream.input_channels), count)
        copy(runner.buffer, advance(stream.tap_input, slot * runner.inputs), count * runner.inputs)
        run_chunk(runner, count)
        _protect(stream, advance(stream.tap_gain, slot), count)
        played = advance(stream.tap_output, slot * runner.outputs)
        copy(runner.buffer, played, count * runner.outputs)
        _deliver(stream, advance(output, done * stream.output_channels), count)
        release(word(telemetry, "frames"), telemetry.frames + count)
        done += count
    _count_dropouts(stream, started, frames, flags)
    telemetry.replaced, telemetry.block = runner.replaced, frames
    telemetry.largest_block = max(telemetry.largest_block, frames)
    _count_time(telemetry, now_ns(stream.clock) - started)
    release(word(telemetry, "callbacks"), telemetry.callbacks + 1)


@kernel
def _fetch(stream: CallbackState, input: Singles, frames: int) -> None:
    runner, telemetry = stream.runner, stream.telemetry
    if stream.straight_in:
        copy(input, runner.buffer, frames * runner.inputs)
    else:
        _gather(stream, input, frames)
    silent = scrub(runner, frames * runner.inputs) == 0
    telemetry.silent_frames = telemetry.silent_frames + frames if silent else 0


@kernel
def _gather(stream: CallbackState, input: Singles, frames: int) -> None:
    runner = stream.runner
    if stream.bridged:
        pull(stream.bridge, runner.scratch, frames)
    if stream.playing:
        _play(stream, runner.side, frames)
    for channel in range(runner.inputs):
        feed, target = stream.feeds[channel], advance(runner.buffer, channel)
        if feed.source == DEVICE:
            source, stride = advance(input, feed.channel), stream.input_channels
            copy_channel(source, stride, target, runner.inputs, frames)
        elif feed.source == SILENCE:
            for frame in range(frames):
                target[frame * runner.inputs] = 0.0
        else:
            bridged = feed.source == BRIDGE
            ring = stream.bridge.ring if bridged else stream.player
            fetched = advance(runner.scratch if bridged else runner.side, feed.channel)
            copy_channel(fetched, ring.channels, target, runner.inputs, frames)


@kernel
def _play(stream: CallbackState, target: Doubles, frames: int) -> None:
    ring = stream.player
    ready = read_ring(ring, target, frames)
    for i in range(ready * ring.channels, frames * ring.channels):
        target[i] = 0.0
    stream.starved += ready < frames


@kernel
def _protect(stream: CallbackState, gains: Singles, frames: int) -> None:
    """The guard, and the fade in or out."""
    runner, guard = stream.runner, stream.guard
    buffer, outputs, chains_gain = runner.buffer, runner.outputs, runner.lowest_gain
    audible = acquire(word(stream, "audible"))
    quiet = max(scrub(runner, frames * outputs), guard.envelope) <= guard.threshold
    if quiet and audible and stream.fade_position == stream.fade:
        for frame in range(frames):
            gains[frame] = chains_gain
        return
    for frame in range(frames):
        samples = advance(buffer, frame * outputs)
        gain = guard_gain(guard, samples, outputs)
        gains[frame] = gain * chains_gain
        stream.telemetry.guarded += gain < 1
        # Turning round halfway would put a corner in the gain, so a fade always runs to its end.
        if stream.fade_position == 0 or stream.fade_position == stream.fade:
            stream.direction = 1 if audible else -1
        stream.fade_position = min(max(stream.fade_position + stream.direction, 0), stream.fade)
        if stream.fade_position < stream.fade:
            gain *= smooth_step(stream.fade_position / stream.fade)
        for channel in range(outputs):
            samples[channel] *= gain


@kernel
def _deliver(stream: CallbackState, output: Singles, frames: int) -> None:
    runner, width = stream.runner, stream.output_channels
    if stream.straight_out:
        copy(runner.buffer, output, frames * width)
        return
    for i in range(frames * width):
        output[i] = 0.0
    for channel in range(runner.outputs):
        speaker = advance(output, stream.speakers[channel])
        copy_channel(advance(runner.buffer, channel), runner.outputs, speaker, width, frames)


@kernel
def _count_dropouts(stream: CallbackState, now: int, frames: int, flags: int) -> None:
    """From the flags, from the sources, and from lateness, since WASAPI sets no flags."""
    telemetry, gaps = stream.telemetry, stream.starved
    if stream.bridged:
        gaps += stream.bridge.gaps + acquire(word(stream.bridge, "input_gaps"))
        telemetry.bridge_pushes = acquire(word(stream.bridge, "pushes"))
        telemetry.bridge_frames = int(stream.bridge.target) + stream.bridge.taps // 2
    duration = frames * stream.ns_per_frame
    late = now > stream.due_ns + duration + stream.slack_ns
    # Callbacks are due by the earliest that they have come, or else from the last dropout.
    due = now if late else min(stream.due_ns, now)
    stream.due_ns = due + duration * _DRIFT_ALLOWANCE
    troubled = late or flags & TROUBLE_FLAGS != 0 or gaps != stream.gaps_seen
    if troubled and telemetry.frames - frames >= stream.quiet_until:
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
