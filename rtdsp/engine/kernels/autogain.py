"""An automatic gain that brings the loudness of ITU-R BS.1770 towards a target.

Every 20 ms, which is a tick, it works out a new target gain from the momentary, short-term and
integrated loudness. It keeps the gain instead if the sound is silent, or if the target is a rise
that would have clipped the tick. The gain glides to its target, but a boost drops at once for a
sample that it would take past the ceiling. If the ceiling is below full scale, any gain does.

If the gain is to be held in pauses, their ticks are left out of all three measures, as if the pause
had been cut from the sound. Holding the gain alone would not do: it would rise while the windows
empty, and again when the sound returns to windows that are full of silence.
"""

from rtdsp.engine.kernels.decibels import from_db, to_db
from rtdsp.engine.kernels.jit import kernel
from rtdsp.engine.kernels.memory import advance, view
from rtdsp.engine.kernels.run import run_inner
from rtdsp.engine.kernels.samples import copy
from rtdsp.engine.layout.units import UnitData
from rtdsp.engine.native.struct import Doubles
from rtdsp.engine.units.nonlinear.autogain import (
    BATCH_FRAMES,
    HOP_TICKS,
    MOMENTARY_TICKS,
    SHORT_TERM_TICKS,
    AutogainData,
)

_OFFSET_LU = -0.691
_ABSOLUTE_GATE = 10 ** ((-70 - _OFFSET_LU) / 10)
_RELATIVE_GATE = 0.1
_NEAREST_TO_FULL_SCALE_LU = 0.01  # A geometric mean needs all its terms to have one sign.


@kernel
def _lufs(power: float) -> float:
    return _OFFSET_LU + to_db(power) / 2


@kernel
def _momentary_with_pauses(data: AutogainData) -> float:
    total, newest = 0.0, data.state.ticks + MOMENTARY_TICKS
    for age in range(MOMENTARY_TICKS):
        total += data.state.all_powers[(newest - age) % MOMENTARY_TICKS]
    return total / MOMENTARY_TICKS


@kernel
def _active_mean(data: AutogainData, ticks: int) -> float:
    if data.holds_in_pauses:
        # The time before the first sound is a pause too.
        ticks = min(ticks, data.state.active_ticks)
    total, newest = 0.0, data.state.active_ticks + SHORT_TERM_TICKS
    for age in range(ticks):
        total += data.state.active_powers[(newest - age) % SHORT_TERM_TICKS]
    return total / ticks


@kernel
def _mean_above(data: AutogainData, gate: float) -> float:
    total, count = 0.0, 0
    for index in range(min(data.state.block_count, data.history)):
        if data.blocks[index] >= gate:
            total, count = total + data.blocks[index], count + 1
    return total / max(count, 1)


@kernel
def _loudness(data: AutogainData, momentary: float) -> float:
    """The weighted mean of the momentary, short-term and integrated loudness, in LUFS."""
    total = 0.0
    for index in range(3):
        power = _active_mean(data, SHORT_TERM_TICKS) if index == 1 else momentary
        if index == 2 and data.state.integrated:
            power = data.state.integrated
        lufs = _lufs(power)
        term = to_db(max(-lufs, _NEAREST_TO_FULL_SCALE_LU)) if data.geometric else lufs
        total += data.weights[index] * term
    return -from_db(total) if data.geometric else total


@kernel
def _add_active_tick(data: AutogainData, power: float) -> None:
    """Adds a tick to the three measures of loudness."""
    state = data.state
    state.active_ticks += 1
    state.active_powers[state.active_ticks % SHORT_TERM_TICKS] = power
    momentary = _active_mean(data, MOMENTARY_TICKS)
    due = state.active_ticks >= MOMENTARY_TICKS and state.active_ticks % HOP_TICKS == 0
    if due and momentary >= _ABSOLUTE_GATE:
        data.blocks[state.block_count % data.history] = momentary
        state.block_count += 1
        gate = max(_RELATIVE_GATE * _mean_above(data, _ABSOLUTE_GATE), _ABSOLUTE_GATE)
        state.integrated = _mean_above(data, gate)


@kernel
def _set_target_gain(data: AutogainData) -> None:
    state = data.state
    loudness = _loudness(data, _active_mean(data, MOMENTARY_TICKS))
    state.loudness = from_db(loudness)
    target_gain = from_db(min(data.target - loudness, data.range))
    if data.holds_in_pauses and state.active_ticks < MOMENTARY_TICKS:
        # The first ticks of a sound are often its faint start, and no ground for a rise.
        target_gain = min(target_gain, state.gain)
    if data.ceiling < 1 and target_gain * state.peak > data.ceiling:
        target_gain = data.ceiling / state.peak
    if target_gain * state.peak < 1 or target_gain < state.gain:
        state.target_gain = target_gain


@kernel
def _tick(data: AutogainData) -> None:
    state, power = data.state, data.state.energy / data.tick
    state.ticks += 1
    state.all_powers[state.ticks % MOMENTARY_TICKS] = power
    momentary = _lufs(_momentary_with_pauses(data))
    # The tick's own level finds the start of a pause at once. The momentary loudness keeps a brief
    # noise from ending it.
    paused = data.holds_in_pauses and min(_lufs(power), momentary) < data.pause
    sounding = momentary > data.silence
    state.target_gain, state.target_mute_gain = (
        state.gain,
        1.0 if sounding or not data.mutes else 0.0,
    )
    if not paused:
        _add_active_tick(data, power)
        if sounding:
            _set_target_gain(data)
    state.energy = state.peak = 0.0
    state.frames = 0


def run_autogain(unit: UnitData, buffer: Doubles, scratch: Doubles, frames: int) -> None:
    data, stride = view(AutogainData, unit.structures), unit.stride
    state, done = data.state, 0
    least_gain = 0.0 if data.ceiling < 1 else 1.0  # The ceiling never forces the gain below this.
    while done < frames:
        count = min(frames - done, BATCH_FRAMES, data.tick - state.frames)
        samples = advance(buffer, done * stride)
        copy(samples, data.weighted, count * stride)
        run_inner(data.weighting, data.weighted, scratch, count)
        gain, mute_gain, energy, peak = state.gain, state.mute_gain, state.energy, state.peak
        target_gain = state.target_gain
        for frame in range(count):
            gain += (data.falling if target_gain < gain else data.rising) * (target_gain - gain)
            mute_gain += data.muting * (state.target_mute_gain - mute_gain)
            frame_peak = 0.0
            for index in range(data.channel_count):
                at = frame * stride + data.channels[index]
                energy += data.weighted[at] * data.weighted[at]
                frame_peak = max(frame_peak, abs(samples[at]))
            peak = max(peak, frame_peak)
            if gain > least_gain and gain * frame_peak > data.ceiling:
                gain = max(least_gain, data.ceiling / frame_peak)
                target_gain = min(target_gain, gain)
            for index in range(data.channel_count):
                samples[frame * stride + data.channels[index]] *= gain * mute_gain
        state.gain, state.mute_gain, state.energy, state.peak = gain, mute_gain, energy, peak
        state.target_gain = target_gain
        state.frames += count
        if state.frames == data.tick:
            _tick(data)
        done += count
    unit.readings.level, unit.readings.reduction = state.loudness, -to_db(state.gain)
