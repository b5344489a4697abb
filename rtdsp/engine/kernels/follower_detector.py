"""The detector of other programs' dynamics, which turns sound into a gain in dB for each frame.

It mixes the key channels, measures their level, smooths that by the attack and the release, and
then applies the static curve.
"""

from rtdsp.engine.kernels.decibels import from_db, to_decibels
from rtdsp.engine.kernels.jit import inline, kernel
from rtdsp.engine.kernels.memory import advance
from rtdsp.engine.kernels.vectors import Vector, load, maximum, minimum, splat, square_root, store
from rtdsp.engine.layout.units import MeterReading
from rtdsp.engine.native.struct import Doubles
from rtdsp.engine.native.target import LANES
from rtdsp.engine.units.nonlinear.follower import (
    DECIBELS,
    LOWPASS,
    MEAN,
    MEAN_MAGNITUDE,
    MINIMUM,
    POWER,
    RMS,
    SUM,
    FollowerBandData,
    FollowerDetector,
)

# CamillaDSP adds this to each magnitude. It sets how quickly the level falls in silence.
_DECIBELS_FLOOR = 1e-9


@inline
def _combine(detector: FollowerDetector, samples: Doubles, stride: int, frames: int) -> None:
    values, combine = detector.values, detector.combine
    for index in range(detector.key_count):
        x, weight = advance(samples, detector.key_channels[index]), detector.weights[index]
        for frame in range(frames):
            sample, so_far = weight * x[frame * stride], values[frame]
            if combine != SUM:
                sample = abs(sample)
            if index == 0:
                values[frame] = sample
            elif combine <= MEAN:
                values[frame] = so_far + sample
            else:
                values[frame] = min(so_far, sample) if combine == MINIMUM else max(so_far, sample)


@inline
def _roots(values: Doubles, frames: int) -> None:
    for frame in range(0, frames, LANES):
        store(values, frame, square_root(load(values, frame, LANES)))


@inline
def _to_decibels(values: Doubles, frames: int, floor: float) -> None:
    for frame in range(0, frames, LANES):
        store(values, frame, to_decibels(load(values, frame, LANES) + splat(floor, LANES)))


@inline
def _moving_average(
    detector: FollowerDetector, length: int, frames: int, least_fraction: float
) -> None:
    """Replaces each value by the mean of the last `length`, or a fraction of itself if larger."""
    values, ring, window, scale = detector.values, detector.ring, detector.window, 1 / length
    position, total, fresh = window.position, window.total, window.fresh_total
    for frame in range(frames):
        value = values[frame]
        total, fresh = total + (value - ring[position]), fresh + value
        ring[position] = value
        position += 1
        if position == length:
            position, total, fresh = 0, fresh, 0.0
        values[frame] = max(total * scale, least_fraction * value)
    window.position, window.total, window.fresh_total = position, total, fresh


@inline
def _measure(
    band: FollowerBandData, detector: FollowerDetector, frames: int, catch_up: float
) -> None:
    values, detection = detector.values, band.detection
    squares = (detection == RMS) | (detection == POWER)
    for frame in range(frames):
        values[frame] = values[frame] * values[frame] if squares else abs(values[frame])
    if (detection == RMS) | (detection == MEAN_MAGNITUDE):
        # A stage that is catching up cannot wait for its window to fill.
        _moving_average(detector, band.window, frames, 0.5 if catch_up else 0.0)
    if detection == RMS:
        _roots(values, frames)
    if detection == DECIBELS:
        _to_decibels(values, frames, _DECIBELS_FLOOR)
    if detection == LOWPASS:
        average, coefficient = detector.envelope.average, max(band.averaging, catch_up)
        for frame in range(frames):
            average += coefficient * (values[frame] - average)
            values[frame] = average
        detector.envelope.average = average


@inline
def _smooth(band: FollowerBandData, detector: FollowerDetector, frames: int, attack: float) -> None:
    values, level, release, floor = (
        detector.values,
        detector.envelope.level,
        band.release,
        band.release_floor,
    )
    for frame in range(frames):
        rise = values[frame] - level
        level += (release if rise < 0 and level > floor else attack) * rise
        values[frame] = level
    detector.envelope.level = level


@inline
def _apply_hysteresis(band: FollowerBandData, detector: FollowerDetector, frames: int) -> None:
    """While a gate is open, shifts its levels so that the opening curve gives the closing gain."""
    values, is_open, opens = detector.values, detector.envelope.open, band.threshold
    closes, stretch = opens - band.hysteresis, band.knee / band.closing_knee
    for frame in range(frames):
        level = values[frame]
        is_open = int(level >= closes - band.closing_knee if is_open else level > opens)
        if is_open:
            values[frame] = opens + (level - closes) * stretch
    detector.envelope.open = is_open


@inline
def _soft_knee(past: Vector, knee: float) -> Vector:
    into = minimum(maximum(past + splat(knee / 2, LANES), splat(0.0, LANES)), splat(knee, LANES))
    return maximum(past, into * into * splat(0.5 / knee, LANES))


@inline
def _curve(band: FollowerBandData, values: Doubles, frames: int) -> None:
    side, limit, half = splat(band.side, LANES), splat(band.range, LANES), splat(0.5, LANES)
    for frame in range(0, frames, LANES):
        above = load(values, frame, LANES) - splat(band.threshold, LANES)
        if band.switches:
            position = half + side * (above * splat(1 / band.knee, LANES) + half)
            position = minimum(maximum(position, splat(0.0, LANES)), splat(1.0, LANES))
            change = limit * position * position * (splat(3.0, LANES) - position - position)
        else:
            past = side * above
            past = _soft_knee(past, band.knee) - _soft_knee(
                past - splat(band.span, LANES), band.knee
            )
            change = minimum(splat(band.slope, LANES) * past, limit)
        store(values, frame, splat(band.sign, LANES) * change)


@kernel
def detect(
    band: FollowerBandData,
    detector: FollowerDetector,
    samples: Doubles,
    stride: int,
    frames: int,
    catch_up: float,
    reading: MeterReading,
) -> None:
    """Leaves each frame's gain in `detector.values`. `catch_up` is the least attack coefficient."""
    values = detector.values
    _combine(detector, samples, stride, frames)
    _measure(band, detector, frames, catch_up)
    _smooth(band, detector, frames, max(band.attack, catch_up))
    if band.detection == POWER:
        _roots(values, frames)
    if band.detection == DECIBELS:
        reading.level = max(reading.level, from_db(values[frames - 1]))
    else:
        reading.level = max(reading.level, values[frames - 1])
        _to_decibels(values, frames, -0.0)  # LLVM leaves out an addition of −0.
    if band.switches:
        _apply_hysteresis(band, detector, frames)
    _curve(band, values, frames)
    reading.reduction = max(reading.reduction, -values[frames - 1])
