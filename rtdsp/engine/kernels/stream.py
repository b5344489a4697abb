"""The live callback. For each chunk it fetches the input, runs the plan, applies the guard and the
fade, and delivers the output. It also copies the sound to the tap, and counts dropouts and time.

The guard is a safety limiter for the speakers. It adds no delay, so it cannot look ahead.
"""

from rtdsp.engine.kernels.bridge import pull, regulate
from rtdsp.engine.kernels.jit import inline, kernel
from rtdsp.engine.kernels.memory import acquire, advance, release, word
from rtdsp.engine.kernels.queue import read_ring
from rtdsp.engine.kernels.run import run_chunk
from rtdsp.engine.kernels.samples import copy, copy_channel, sanitize, smooth_step
from rtdsp.engine.kernels.system import now_ns
from rtdsp.engine.layout.stream import (
    BRIDGE,
    DEVICE,
    SILENCE,
    TIME_BINS,
    TIME_STEPS,
    TROUBLE_FLAGS,
    CallbackState,
    Guard,
    Telemetry,
)
from rtdsp.engine.native.struct import Doubles, Singles

# A device's clock may run this much slower than the system's without its callbacks seeming late.
_DRIFT_ALLOWANCE = 1.002
# Successive peaks of a steady tone differ a little, by where the samples fall.
_SAME_PEAK = 0.99
# Rounding to the device's float32 must not lift a sample over the ceiling.
_BELOW_ROUNDING = 1 - 2.0**-23


@kernel
def run_callback(
    stream: CallbackState, input: Singles, output: Singles, frames: int, flags: int
) -> None:
    started = now_ns(stream.clock)
    runner, telemetry = stream.runner, stream.telemetry
    if stream.has_bridge:
        regulate(stream.bridge, frames, started)
    done = 0
    while done < frames:
        slot = telemetry.frames & stream.tap_mask
        count = min(runner.chunk, frames - done, stream.tap_mask + 1 - slot)
        _fetch(stream, advance(input, done * stream.input_channels), count)
        copy(runner.buffer, advance(stream.tap_input, slot * runner.inputs), count * runner.inputs)
        run_chunk(runner, count)
        _guard_and_fade(stream, advance(stream.tap_gain, slot), count)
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
    silent = sanitize(runner, frames * runner.inputs) == 0
    telemetry.silent_frames = telemetry.silent_frames + frames if silent else 0


@kernel
def _gather(stream: CallbackState, input: Singles, frames: int) -> None:
    """Fills each of the runner's inputs from its own source, borrowing two idle buffers."""
    runner = stream.runner
    if stream.has_bridge:
        pull(stream.bridge, runner.scratch, frames)
    if stream.has_player:
        _read_player(stream, runner.old_buffer, frames)
    for channel in range(runner.inputs):
        wanted, target = stream.sources[channel], advance(runner.buffer, channel)
        if wanted.source == DEVICE:
            source, stride = advance(input, wanted.channel), stream.input_channels
            copy_channel(source, stride, target, runner.inputs, frames)
        elif wanted.source == SILENCE:
            for frame in range(frames):
                target[frame * runner.inputs] = 0.0
        else:
            bridged = wanted.source == BRIDGE
            ring = stream.bridge.ring if bridged else stream.player
            fetched = advance(runner.scratch if bridged else runner.old_buffer, wanted.channel)
            copy_channel(fetched, ring.channels, target, runner.inputs, frames)


@kernel
def _read_player(stream: CallbackState, target: Doubles, frames: int) -> None:
    ring = stream.player
    ready = read_ring(ring, target, frames)
    for i in range(ready * ring.channels, frames * ring.channels):
        target[i] = 0.0
    stream.player_underruns += ready < frames


@kernel
def _guard_and_fade(stream: CallbackState, gains: Singles, frames: int) -> None:
    """Applies both to the buffer, and writes the gain of the limiters and the guard to `gains`."""
    runner, guard = stream.runner, stream.guard
    buffer, outputs, limiter_gain = runner.buffer, runner.outputs, runner.lowest_gain
    audible = acquire(word(stream, "audible"))
    quiet = max(sanitize(runner, frames * outputs), guard.envelope) <= guard.threshold
    if quiet and audible and stream.fade_position == stream.fade:
        for frame in range(frames):
            gains[frame] = limiter_gain
        return
    for frame in range(frames):
        samples = advance(buffer, frame * outputs)
        gain = _guard_gain(guard, samples, outputs)
        gains[frame] = gain * limiter_gain
        stream.telemetry.guarded += gain < 1
        # Turning round halfway would put a corner in the gain, so a fade always runs to its end.
        if stream.fade_position == 0 or stream.fade_position == stream.fade:
            stream.fade_direction = 1 if audible else -1
        stream.fade_position = min(
            max(stream.fade_position + stream.fade_direction, 0), stream.fade
        )
        if stream.fade_position < stream.fade:
            gain *= smooth_step(stream.fade_position / stream.fade)
        for channel in range(outputs):
            samples[channel] *= gain


@inline
def _guard_gain(guard: Guard, samples: Doubles, channels: int) -> float:
    """One frame's gain. It is 1 up to the threshold, and then a knee that nears the ceiling.

    Holding the envelope over a low note's half period keeps the gain from following the wave.
    """
    peak = 0.0
    for channel in range(channels):
        peak = max(peak, abs(samples[channel]))
    if guard.hold_left:
        guard.hold_left -= 1
    elif guard.envelope > guard.threshold:
        guard.envelope = min(guard.envelope, guard.highest_release) * guard.decay
    # This comes after the release, so that the envelope is never under the present sample.
    if peak > max(guard.envelope * _SAME_PEAK, guard.threshold):
        guard.envelope, guard.hold_left = max(guard.envelope, peak), guard.hold
    over = guard.envelope - guard.threshold
    room = guard.ceiling * _BELOW_ROUNDING - guard.threshold
    if over <= 0:
        return 1.0
    return (guard.threshold + room * over / (room + over)) / guard.envelope


@kernel
def _deliver(stream: CallbackState, output: Singles, frames: int) -> None:
    runner, width = stream.runner, stream.output_channels
    if stream.straight_out:
        copy(runner.buffer, output, frames * width)
        return
    for i in range(frames * width):
        output[i] = 0.0
    for channel in range(runner.outputs):
        target = advance(output, stream.output_map[channel])
        copy_channel(advance(runner.buffer, channel), runner.outputs, target, width, frames)


@kernel
def _count_dropouts(stream: CallbackState, now: int, frames: int, flags: int) -> None:
    """Dropouts show in the flags, in a source's gaps, or in lateness, as WASAPI sets no flags."""
    telemetry, gaps = stream.telemetry, stream.player_underruns
    if stream.has_bridge:
        gaps += stream.bridge.gaps + acquire(word(stream.bridge, "input_gaps"))
        telemetry.bridge_pushes = acquire(word(stream.bridge, "pushes"))
        telemetry.buffered_frames = int(stream.bridge.latency) + stream.bridge.taps // 2
    duration = frames * stream.ns_per_frame
    late = now > stream.due_ns + duration + stream.slack_ns
    # The schedule moves up to any callback that comes early, and starts anew after a late one.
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
