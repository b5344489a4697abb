"""The biquads of Robert Bristow-Johnson's Audio EQ Cookbook. Gains are in dB."""

import math

from rtdsp.design.core.sections import Section, angle, section
from rtdsp.errors import StageError

BUTTERWORTH_Q = math.sqrt(0.5)


def q_from_octaves(octaves: float, freq: float, rate: float) -> float:
    """The Q of a band `octaves` wide, allowing for the bilinear transform's warping."""
    w = angle(freq, rate)
    half_width = math.log(2) / 2 * octaves * w / math.sin(w)
    if half_width > 20:
        raise StageError(
            f"a band of {octaves:g} octaves does not fit between {freq:g} Hz and half the rate; "
            "narrow it, or give q"
        )
    return 1 / (2 * math.sinh(half_width))


def q_from_slope(slope: float, gain: float) -> float:
    """The Q of a shelf. A slope of 1 is the steepest that does not overshoot."""
    amplitude = 10 ** (gain / 40)
    spread = amplitude + 1 / amplitude
    inverse_square = spread * (1 / slope - 1) + 2
    if inverse_square <= 0:
        raise StageError(
            f"a slope of {slope:g} is too steep for {gain:g} dB; "
            f"keep it below {spread / (spread - 2):.4g}"
        )
    return 1 / math.sqrt(inverse_square)


def peak(freq: float, gain: float, q: float, rate: float) -> Section:
    cos, alpha = _cos_and_alpha(freq, q, rate)
    amplitude = 10 ** (gain / 40)
    return section(
        (1 + alpha * amplitude, -2 * cos, 1 - alpha * amplitude),
        (1 + alpha / amplitude, -2 * cos, 1 - alpha / amplitude),
    )


def lowshelf(freq: float, gain: float, q: float, rate: float) -> Section:
    """A low shelf that has half its gain, in dB, at `freq`."""
    return _shelf(*_cos_and_alpha(freq, q, rate), gain)


def highshelf(freq: float, gain: float, q: float, rate: float) -> Section:
    # It is a low shelf, mirrored about a quarter of the rate: z becomes -z.
    cos, alpha = _cos_and_alpha(freq, q, rate)
    b0, b1, b2, a0, a1, a2 = _shelf(-cos, alpha, gain)
    return (b0, -b1, b2, a0, -a1, a2)


def lowpass(freq: float, q: float, rate: float) -> Section:
    cos, alpha = _cos_and_alpha(freq, q, rate)
    return section(((1 - cos) / 2, 1 - cos, (1 - cos) / 2), (1 + alpha, -2 * cos, 1 - alpha))


def highpass(freq: float, q: float, rate: float) -> Section:
    cos, alpha = _cos_and_alpha(freq, q, rate)
    return section(((1 + cos) / 2, -1 - cos, (1 + cos) / 2), (1 + alpha, -2 * cos, 1 - alpha))


def bandpass(freq: float, q: float, rate: float) -> Section:
    """The band-pass whose gain is 0 dB at `freq`."""
    cos, alpha = _cos_and_alpha(freq, q, rate)
    return section((alpha, 0, -alpha), (1 + alpha, -2 * cos, 1 - alpha))


def notch(freq: float, q: float, rate: float) -> Section:
    cos, alpha = _cos_and_alpha(freq, q, rate)
    return section((1, -2 * cos, 1), (1 + alpha, -2 * cos, 1 - alpha))


def allpass(freq: float, q: float, rate: float) -> Section:
    cos, alpha = _cos_and_alpha(freq, q, rate)
    return section((1 - alpha, -2 * cos, 1 + alpha), (1 + alpha, -2 * cos, 1 - alpha))


def _cos_and_alpha(freq: float, q: float, rate: float) -> tuple[float, float]:
    w = angle(freq, rate)
    return math.cos(w), math.sin(w) / (2 * q)


def _shelf(cos: float, alpha: float, gain: float) -> Section:
    amplitude = 10 ** (gain / 40)
    plus, minus = amplitude + 1, amplitude - 1
    damping = 2 * math.sqrt(amplitude) * alpha
    b = (plus - minus * cos + damping, 2 * (minus - plus * cos), plus - minus * cos - damping)
    a = (plus + minus * cos + damping, -2 * (minus + plus * cos), plus + minus * cos - damping)
    return section([amplitude * value for value in b], a)
