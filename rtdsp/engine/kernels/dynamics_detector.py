"""The detector of our own compressors and gates, which turns sound into a gain for each frame.

The loudest channel's level goes through the static curve. A gate's level is first latched, by its
hysteresis and hold. The reduction in dB is multiplied by `side`, which is 1 for a compressor and -1
for a gate, so that in both it rises with the level. It then passes a peak hold, a follower that
jumps up and falls by the release, and a smoother for the attack. So a steady tone is read at its
peaks and meets the curve exactly. Giannoulis, Massberg and Reiss call this a smooth, decoupled peak
detector. The attack, release and averaging are one-pole coefficients here.

The smoothers take one frame at a time, which leaves the processor mostly idle. So their loop also
works, in vectors, on the curve a little ahead of them and on the gains a little behind.
"""

from rtdsp.engine.kernels.decibels import from_decibels, to_decibels
from rtdsp.engine.kernels.jit import inline, kernel
from rtdsp.engine.kernels.memory import advance
from rtdsp.engine.kernels.vectors import (
    Vector,
    evens,
    fma,
    largest,
    load,
    magnitude,
    maximum,
    minimum,
    odds,
    splat,
    square_root,
    store,
    where_within,
)
from rtdsp.engine.layout.units import MeterReading
from rtdsp.engine.native.struct import Doubles
from rtdsp.engine.native.target import LANES
from rtdsp.engine.units.nonlinear.dynamics import (
    DynamicsBandData,
    DynamicsDetector,
    DynamicsEnvelope,
)

_HUGE = 1e30  # It is beyond any threshold or reduction.
# A release never quite ends, so a smaller reduction counts as none and leaves the sound untouched.
_NO_REDUCTION_DB = 1e-6
_LEAD = 2 * LANES  # the frames by which the curve leads the smoothers, and the gains trail them


@inline
def _peaks(detector: DynamicsDetector, samples: Doubles, stride: int, frames: int) -> None:
    """Finds each frame's largest magnitude. Mono and stereo go in vectors, but for a remainder."""
    levels, vectored = detector.values, frames - frames % LANES if stride <= 2 else 0
    for index in range(detector.key_count):
        channel = detector.key_channels[index]
        for frame in range(0, vectored, LANES):
            key = load(samples, frame * stride, LANES)
            if stride == 2:
                more = load(samples, frame * stride + LANES, LANES)
                key = odds(key, more) if channel else evens(key, more)
            store(levels, frame, maximum(load(levels, frame, LANES), magnitude(key)))
        for frame in range(vectored, frames):
            levels[frame] = max(levels[frame], abs(samples[frame * stride + channel]))


@inline
def _rms(
    detector: DynamicsDetector, samples: Doubles, stride: int, frames: int, coefficient: float
) -> None:
    levels = detector.values
    for index in range(detector.key_count):
        channel, power = advance(samples, detector.key_channels[index]), detector.powers[index]
        for frame in range(frames):
            sample = channel[frame * stride]
            power = (1 - coefficient) * power + coefficient * sample * sample
            levels[frame] = max(levels[frame], power)
        detector.powers[index] = power
    for frame in range(0, frames, LANES):
        store(levels, frame, square_root(load(levels, frame, LANES)))


@inline
def _hold_open(
    band: DynamicsBandData, envelope: DynamicsEnvelope, levels: Doubles, frames: int
) -> None:
    """While a gate is open, its level is put above any threshold, so that it cuts nothing."""
    opens, closes, hold, left = band.opens_at, band.closes_at, band.hold, envelope.open_frames
    for frame in range(frames):
        left = hold + 1 if levels[frame] >= (closes if left else opens) else max(left - 1, 0)
        if left:
            levels[frame] = _HUGE
    envelope.open_frames = left


@inline
def _curve(band: DynamicsBandData, levels: Vector) -> Vector:
    """The static curve: each level's reduction in dB, times `side`."""
    zero, side, knee = splat(0.0, LANES), splat(band.side, LANES), splat(band.knee, LANES)
    past = side * (to_decibels(levels) - splat(band.threshold, LANES))
    into_knee = minimum(maximum(fma(knee, splat(0.5, LANES), past), zero), knee)
    parabola = into_knee * into_knee * splat(band.knee_curvature, LANES)
    reduction = splat(band.slope, LANES) * maximum(past, parabola)
    return side * minimum(reduction, splat(band.range, LANES))


@inline
def _gains(band: DynamicsBandData, smoothed: Vector) -> Vector:
    zero, reduction = splat(0.0, LANES), splat(band.side, LANES) * smoothed
    audible = where_within(reduction, splat(_NO_REDUCTION_DB, LANES), zero, reduction)
    return fma(splat(band.wet, LANES), from_decibels(zero - audible), splat(band.dry, LANES))


@inline
def _one_pole(value: Vector, target: Vector, coefficient: float) -> Vector:
    # In this form, the next frame has to wait for only one multiply-add.
    return fma(value, splat(1 - coefficient, 1), target * splat(coefficient, 1))


@inline
def _smooth(
    band: DynamicsBandData, detector: DynamicsDetector, frames: int, attack: float
) -> float:
    """Turns the levels in `detector.values` into gains. Returns the greatest reduction."""
    values, state = detector.values, detector.envelope.reductions
    # The second smoother also rounds off the start of a release, by `onset`.
    release, onset, window = band.release, max(band.release_onset, attack), band.peak_hold
    released, smoothed, age = load(state, 0, 1), load(state, 1, 1), detector.envelope.window_age
    peak, last_peak, lowest = load(state, 2, 1), load(state, 3, 1), splat(-_HUGE, 1)
    greatest = splat(0.0, LANES)
    for start in range(-_LEAD, frames + _LEAD, LANES):
        ahead, behind = start + _LEAD, start - _LEAD
        if ahead < frames:
            store(values, ahead, _curve(band, load(values, ahead, LANES)))
        for frame in range(max(start, 0), min(start + LANES, frames)):
            # The peak hold takes the highest value of this window and the one before.
            if age >= window:
                peak, last_peak, age = lowest, peak if window else lowest, 0
            peak, age = maximum(load(values, frame, 1), peak), age + 1
            wanted = maximum(peak, last_peak)
            released = maximum(wanted, _one_pole(released, wanted, release))
            # The onset is at least as quick as the attack. So the lower of the two results is the
            # attack's while the value rises, and the onset's while it falls.
            smoothed = minimum(
                _one_pole(smoothed, released, attack), _one_pole(smoothed, released, onset)
            )
            store(values, frame, smoothed)
        if start <= frames < start + LANES:
            store(values, frames, splat(0.0, LANES))  # Lanes past the end must not count.
        if behind >= 0:
            finished = load(values, behind, LANES)
            greatest = maximum(greatest, magnitude(finished))
            store(values, behind, _gains(band, finished))
    store(state, 0, released)
    store(state, 1, smoothed)
    store(state, 2, peak)
    store(state, 3, last_peak)
    detector.envelope.window_age = age
    return float(largest(greatest))


@inline
def _largest(values: Doubles, frames: int) -> float:
    store(values, frames, splat(0.0, LANES))
    top = splat(0.0, LANES)
    for frame in range(0, frames, LANES):
        top = maximum(top, magnitude(load(values, frame, LANES)))
    return float(largest(top))


@kernel
def detect(
    band: DynamicsBandData,
    detector: DynamicsDetector,
    samples: Doubles,
    stride: int,
    frames: int,
    catch_up: float,
    reading: MeterReading,
) -> None:
    """Leaves each frame's gain in `detector.values`.

    While a new stage is still unheard, `catch_up` speeds up its attack and its RMS average, so that
    it has the right gain when it fades in. Otherwise it is 0.
    """
    values = detector.values
    for frame in range(0, frames, LANES):
        store(values, frame, splat(0.0, LANES))
    if band.averaging:
        _rms(detector, samples, stride, frames, max(band.averaging, catch_up))
    else:
        _peaks(detector, samples, stride, frames)
    reading.level = max(reading.level, _largest(values, frames))
    if band.side < 0:
        _hold_open(band, detector.envelope, values, frames)
    reduction = _smooth(band, detector, frames, max(band.attack, catch_up))
    reading.reduction = max(reading.reduction, reduction)
