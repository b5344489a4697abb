"""A gain that steers the loudness of ITU-R BS.1770 towards a target.

At each tick it takes a new aim from the momentary, short-term and integrated loudness, unless the
sound is silent, or that aim is a rise and would have clipped the tick. The gain glides to its aim,
but a boost gives way at once to a sample that it would take past the ceiling. Under a ceiling
below full scale, any gain does.

If it holds in pauses, their ticks are left out of all three measures, which then go on as if the
pause had been cut out. Holding the gain alone would not do: it would rise while the windows empty,
and again when the sound returns to windows that are full of silence.
"""

from rtdsp.engine.kernels.decibels import from_decibels, to_decibels
from rtdsp.engine.kernels.jit import kernel
from rtdsp.engine.kernels.memory import advance, view
from rtdsp.engine.kernels.run import run_part
from rtdsp.engine.kernels.samples import copy
from rtdsp.engine.kernels.vectors import first_lane, splat
from rtdsp.engine.layout.following import (
    FOLLOWER_FRAMES,
    MOMENTARY_TICKS,
    SHORT_TERM_TICKS,
    TICKS_A_BLOCK,
    AutogainData,
)
from rtdsp.engine.layout.units import UnitData
from rtdsp.engine.native.struct import Doubles
from rtdsp.engine.native.target import LANES

_OFFSET_LU = -0.691
_ABSOLUTE_GATE = 10 ** ((-70 - _OFFSET_LU) / 10)
_RELATIVE_GATE = 0.1
_NEAREST_TO_FULL_SCALE_LU = 0.01  # a geometric mean needs its terms on one side of 0


@kernel
def _db(amplitude: float) -> float:
    return float(first_lane(to_decibels(splat(amplitude, LANES))))


@kernel
def _amplitude(db: float) -> float:
    return float(first_lane(from_decibels(splat(db, LANES))))


@kernel
def _lufs(power: float) -> float:
    return _OFFSET_LU + _db(power) / 2


@kernel
def _momentary_with_pauses(data: AutogainData) -> float:
    total, newest = 0.0, data.state.ticks + MOMENTARY_TICKS
    for age in range(MOMENTARY_TICKS):
        total += data.state.latest[(newest - age) % MOMENTARY_TICKS]
    return total / MOMENTARY_TICKS


@kernel
def _recent(data: AutogainData, ticks: int) -> float:
    if data.holds:
        ticks = min(ticks, data.state.counted)  # The time before the first sound is a pause too.
    total, newest = 0.0, data.state.counted + SHORT_TERM_TICKS
    for age in range(ticks):
        total += data.state.powers[(newest - age) % SHORT_TERM_TICKS]
    return total / ticks


@kernel
def _mean_above(data: AutogainData, gate: float) -> float:
    total, count = 0.0, 0
    for index in range(min(data.state.blocks, data.history)):
        if data.blocks[index] >= gate:
            total, count = total + data.blocks[index], count + 1
    return total / max(count, 1)


@kernel
def _loudness(data: AutogainData, momentary: float) -> float:
    """The weighted mean of the three, in LUFS."""
    total = 0.0
    for index in range(3):
        power = _recent(data, SHORT_TERM_TICKS) if index == 1 else momentary
        if index == 2 and data.state.integrated:
            power = data.state.integrated
        lufs = _lufs(power)
        term = _db(max(-lufs, _NEAREST_TO_FULL_SCALE_LU)) if data.geometric else lufs
        total += data.weights[index] * term
    return -_amplitude(total) if data.geometric else total


@kernel
def _count(data: AutogainData, power: float) -> None:
    """Adds a tick to the three measures of loudness."""
    state = data.state
    state.counted += 1
    state.powers[state.counted % SHORT_TERM_TICKS] = power
    momentary = _recent(data, MOMENTARY_TICKS)
    due = state.counted >= MOMENTARY_TICKS and state.counted % TICKS_A_BLOCK == 0
    if due and momentary >= _ABSOLUTE_GATE:
        data.blocks[state.blocks % data.history] = momentary
        state.blocks += 1
        gate = max(_RELATIVE_GATE * _mean_above(data, _ABSOLUTE_GATE), _ABSOLUTE_GATE)
        state.integrated = _mean_above(data, gate)


@kernel
def _take_aim(data: AutogainData) -> None:
    state = data.state
    loudness = _loudness(data, _recent(data, MOMENTARY_TICKS))
    state.loudness = _amplitude(loudness)
    aim = _amplitude(min(data.target - loudness, data.range))
    if data.holds and state.counted < MOMENTARY_TICKS:
        # The first ticks of a sound are often its faint start, and no ground for a rise.
        aim = min(aim, state.gain)
    if data.ceiling < 1 and aim * state.peak > data.ceiling:
        aim = data.ceiling / state.peak
    if aim * state.peak < 1 or aim < state.gain:
        state.aim = aim


@kernel
def _tick(data: AutogainData) -> None:
    state, power = data.state, data.state.power / data.tick
    state.ticks += 1
    state.latest[state.ticks % MOMENTARY_TICKS] = power
    momentary = _lufs(_momentary_with_pauses(data))
    # The tick's own level finds a pause at once, and the momentary keeps a flicker of noise in it.
    paused = data.holds and min(_lufs(power), momentary) < data.pause
    heard = momentary > data.silence
    state.aim, state.heard = state.gain, 1.0 if heard or not data.mutes else 0.0
    if not paused:
        _count(data, power)
        if heard:
            _take_aim(data)
    state.power = state.peak = 0.0
    state.frames = 0


def run_autogain(unit: UnitData, buffer: Doubles, scratch: Doubles, frames: int) -> None:
    data, stride = view(AutogainData, unit.parts), unit.stride
    state, done = data.state, 0
    least_gain = 0.0 if data.ceiling < 1 else 1.0  # to which the ceiling may bring it down
    while done < frames:
        count = min(frames - done, FOLLOWER_FRAMES, data.tick - state.frames)
        samples = advance(buffer, done * stride)
        copy(samples, data.work, count * stride)
        run_part(data.weighting, data.work, scratch, count)
        gain, unmuted, power, peak = state.gain, state.unmuted, state.power, state.peak
        aim = state.aim
        for frame in range(count):
            gain += (data.falling if aim < gain else data.rising) * (aim - gain)
            unmuted += data.muting * (state.heard - unmuted)
            size = 0.0
            for place in range(data.channel_count):
                at = frame * stride + data.channels[place]
                power, size = power + data.work[at] * data.work[at], max(size, abs(samples[at]))
            peak = max(peak, size)
            if gain > least_gain and gain * size > data.ceiling:
                gain = max(least_gain, data.ceiling / size)
                aim = min(aim, gain)
            for place in range(data.channel_count):
                samples[frame * stride + data.channels[place]] *= gain * unmuted
        state.gain, state.unmuted, state.power, state.peak = gain, unmuted, power, peak
        state.aim = aim
        state.frames += count
        if state.frames == data.tick:
            _tick(data)
        done += count
    unit.readings.level, unit.readings.reduction = state.loudness, -_db(state.gain)
