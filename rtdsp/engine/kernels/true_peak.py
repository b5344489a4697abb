"""Finds the highest point of a wave between each sample and the next, by interpolation.

The vector lanes hold neighbouring samples. `design/levels/true_peak.py` explains the weights, which
are folded into even and odd parts so that two mirrored taps share one multiplication.
"""

from rtdsp.engine.kernels.jit import inline
from rtdsp.engine.kernels.memory import advance
from rtdsp.engine.kernels.vectors import (
    Vector,
    countdown,
    fma,
    largest,
    load,
    magnitude,
    maximum,
    splat,
    where_within,
)
from rtdsp.engine.native.struct import Doubles
from rtdsp.engine.native.target import LANES

_ROW = 7  # the weights that either table has for each pair of taps


@inline
def short_peaks(window: Doubles, stride: int, weights: Doubles, taps: int) -> Vector:
    """The peaks by the short interpolator, at eight times the rate."""
    even1 = even2 = even3 = middle = odd1 = odd2 = odd3 = early = splat(0.0, LANES)
    for tap in range(taps >> 1):
        early = load(window, tap * stride, LANES)
        late = load(window, (taps - 1 - tap) * stride, LANES)
        total, difference, w = early + late, early - late, advance(weights, tap * _ROW)
        even1 = fma(splat(w[0], LANES), total, even1)
        even2 = fma(splat(w[1], LANES), total, even2)
        even3 = fma(splat(w[2], LANES), total, even3)
        middle = fma(splat(w[3], LANES), total, middle)
        odd1 = fma(splat(w[4], LANES), difference, odd1)
        odd2 = fma(splat(w[5], LANES), difference, odd2)
        odd3 = fma(splat(w[6], LANES), difference, odd3)
    # By now `early` is the sample just before the middle.
    peaks = maximum(magnitude(early), magnitude(middle))
    peaks = maximum(peaks, magnitude(even1) + magnitude(odd1))
    peaks = maximum(peaks, magnitude(even2) + magnitude(odd2))
    return maximum(peaks, magnitude(even3) + magnitude(odd3))


@inline
def long_peaks(window: Doubles, weights: Doubles, taps: int) -> tuple[Vector, Vector]:
    """The peaks by both long filters, at four times the rate, and the level next to Nyquist."""
    above = even1 = middle1 = odd1 = even2 = middle2 = odd2 = early = splat(0.0, LANES)
    for tap in range(taps >> 1):
        late, w = load(window, taps - 1 - tap, LANES), advance(weights, tap * _ROW)
        above = fma(splat(w[0], LANES), early + late, above)
        early = load(window, tap, LANES)
        total, difference = early + late, early - late
        even1 = fma(splat(w[1], LANES), total, even1)
        middle1 = fma(splat(w[2], LANES), total, middle1)
        odd1 = fma(splat(w[3], LANES), difference, odd1)
        even2 = fma(splat(w[4], LANES), total, even2)
        middle2 = fma(splat(w[5], LANES), total, middle2)
        odd2 = fma(splat(w[6], LANES), difference, odd2)
    above = fma(splat(weights[(taps >> 1) * _ROW], LANES), early, above)
    peaks = maximum(magnitude(above), magnitude(early - above))
    peaks = maximum(peaks, maximum(magnitude(middle1), magnitude(middle2)))
    peaks = maximum(peaks, magnitude(even1) + magnitude(odd1))
    return maximum(peaks, magnitude(even2) + magnitude(odd2)), magnitude(above)


def true_peak(samples: Doubles, count: int, stride: int, weights: Doubles, taps: int) -> float:
    """The highest peak in `count` windows of `taps` frames. It reads up to a vector past them."""
    top = zero = splat(0.0, LANES)
    lanes = splat(LANES - 1, LANES) - countdown(LANES, 1)
    for start in range(0, count, LANES):
        here = short_peaks(advance(samples, start), stride, weights, taps)
        top = maximum(top, where_within(lanes, splat(count - start, LANES), here, zero))
    return float(largest(top))
