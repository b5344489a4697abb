"""The look-ahead true-peak limiter.

Each frame's true peak calls for a cut, which is 1 − gain. The largest cut is held for the length of
the attack, and then averaged over that length. So the gain moves smoothly, and yet it is fully down
when the delayed peak reaches the output.
"""

from rtdsp.engine.kernels.decibels import to_db
from rtdsp.engine.kernels.jit import inline
from rtdsp.engine.kernels.memory import advance, view
from rtdsp.engine.kernels.true_peak import long_peaks, short_peaks
from rtdsp.engine.kernels.vectors import load, maximum, store
from rtdsp.engine.layout.units import UnitData
from rtdsp.engine.native.struct import Doubles
from rtdsp.engine.native.target import LANES
from rtdsp.engine.units.nonlinear.limiter import BATCH_FRAMES, LimiterData, MovingAverage

# Cuts are averaged in fixed point, so that the gain comes back to exactly 1.
_FULL_CUT = 1 << 40
# The release decays towards a cut this far below 0, so that it reaches 0 in a finite time.
_OVERSHOOT = 1e-3
# No finite interpolator finds all of a peak that comes from right at the Nyquist frequency, so this
# fraction of the level up there is added to each peak. Recorded sound has next to none.
_NYQUIST_MARGIN = 0.6


@inline
def _find_peaks(limiter: LimiterData, samples: Doubles, stride: int, frames: int) -> None:
    """Stores a batch, which must not wrap around the ring, and finds each frame's true peak."""
    size, long, short = limiter.mask + 1, limiter.long_reach, limiter.short_reach
    for index in range(limiter.channel_count):
        newest = advance(limiter.history, (2 * index + 1) * size + (limiter.clock & limiter.mask))
        channel = advance(samples, limiter.channels[index])
        for frame in range(frames):
            newest[frame] = newest[frame - size] = channel[frame * stride]
        for frame in range(0, frames, LANES):
            after = advance(newest, frame + 1 - long)
            peaks, nyquist_levels = long_peaks(
                advance(after, -long), limiter.long_weights, 2 * long
            )
            others = short_peaks(advance(after, -short), 1, limiter.short_weights, 2 * short)
            peaks = maximum(peaks, others)
            if index:
                peaks = maximum(peaks, load(limiter.peaks, frame, LANES))
                nyquist_levels = maximum(nyquist_levels, load(limiter.nyquist_levels, frame, LANES))
            store(limiter.peaks, frame, peaks)
            store(limiter.nyquist_levels, frame, nyquist_levels)


@inline
def _largest_in_window(limiter: LimiterData, cut: float) -> float:
    cuts, times, mask = limiter.queue_cuts, limiter.queue_times, limiter.mask
    front, back = limiter.queue_front, limiter.queue_back
    while back > front and cuts[(back - 1) & mask] <= cut:
        back -= 1
    cuts[back & mask], times[back & mask] = cut, limiter.clock
    if times[front & mask] <= limiter.clock - limiter.window:
        front += 1
    limiter.queue_front, limiter.queue_back = front, back + 1
    return float(cuts[front & mask])


@inline
def _average(average: MovingAverage, value: int) -> int:
    """The next value of the average, rounded up so that a cut is never too small."""
    average.total += value - average.values[average.position]
    average.values[average.position] = value
    average.position = average.position + 1 if average.position + 1 < average.length else 0
    return int(average.total + average.length - 1) // average.length


@inline
def _next_gain(limiter: LimiterData, peak: float) -> float:
    wanted = 1 - limiter.ceiling / peak if peak > limiter.ceiling else 0.0
    released = (limiter.cut + _OVERSHOOT) * limiter.decay - _OVERSHOOT
    limiter.cut = max(_largest_in_window(limiter, wanted), released)
    cut = min(int(limiter.cut * _FULL_CUT) + (limiter.cut > 0), _FULL_CUT)
    return 1 - _average(limiter.second, _average(limiter.first, cut)) / _FULL_CUT


def run_limiter(unit: UnitData, buffer: Doubles, scratch: Doubles, frames: int) -> None:
    limiter, stride = view(LimiterData, unit.structures), unit.stride
    size, smoothing = limiter.mask + 1, 1 / limiter.long_reach
    lowest, highest, margin, done = 1.0, 0.0, limiter.nyquist_margin, 0
    while done < frames:
        position, samples = limiter.clock & limiter.mask, advance(buffer, done * stride)
        count = min(frames - done, size - position, BATCH_FRAMES)
        _find_peaks(limiter, samples, stride, count)
        for frame in range(count):
            margin += (_NYQUIST_MARGIN * limiter.nyquist_levels[frame] - margin) * smoothing
            peak = limiter.peaks[frame] + margin
            gain = _next_gain(limiter, peak)
            for index in range(limiter.channel_count):
                delayed = (2 * index + 1) * size + position + frame - limiter.latency
                samples[frame * stride + limiter.channels[index]] = gain * limiter.history[delayed]
            lowest, highest = min(lowest, gain), max(highest, peak)
            limiter.clock += 1
        done += count
    limiter.nyquist_margin = margin
    unit.gain, unit.readings.level = lowest, highest
    if lowest < 1:
        unit.readings.reduction = -to_db(lowest)
