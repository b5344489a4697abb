"""First- and second-order filters in closed form, and the moving average."""

import math

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.design.core.roots import Roots
from rtdsp.design.core.sections import Section, angle, section
from rtdsp.errors import StageError


def retuning(sections: int) -> float:
    """The prewarped 3 dB frequency of `sections` equal low-passes, relative to that of one."""
    return math.sqrt(2 ** (1 / sections) - 1)


def simple_alpha(shape: str, width: float, sections: int, rate: float) -> float:
    """Each section's α, for a cascade whose cutoff or 3 dB bandwidth is `width` Hz."""
    warped = math.tan(angle(width, rate) / 2)
    warped *= retuning(sections) ** (-1 if shape in ("lowpass", "bandpass") else 1)
    return (1 - warped) / (1 + warped)


def simple(shape: str, alpha: float, freq: float, rate: float) -> Section:
    below, above = (1 - alpha) / 2, (1 + alpha) / 2
    if shape == "lowpass":
        return section((below, below), (1, -alpha))
    if shape == "highpass":
        return section((above, -above), (1, -alpha))
    middle = -math.cos(angle(freq, rate)) * (1 + alpha)
    b = (below, 0, -below) if shape == "bandpass" else (above, middle, above)
    return section(b, (1, middle, alpha))


def placement(shape: str, freq: float, bandwidth: float | None, rate: float) -> Roots:
    """Places poles and zeros by the textbook's rules of thumb, which suit radii from 0.9 up."""
    w = angle(freq, rate)
    if bandwidth is None:
        passband = 1 + 0j if shape == "lowpass" else -1 + 0j
        placed = Roots.of(-passband, 1 - w if w < math.pi / 2 else math.pi - 1 - w, 1)
    else:
        radius = 1 - math.pi * bandwidth / rate
        if radius <= 0:
            raise StageError(
                f"a bandwidth of {bandwidth:g} Hz leaves the poles no radius; keep it below "
                f"{rate / math.pi:.6g} Hz, or use the simple stage"
            )
        pair = np.exp([1j * w, -1j * w])
        passband = pair[0] if shape == "bandpass" else 1
        placed = Roots.of([1, -1] if shape == "bandpass" else pair, radius * pair, 1)
    with np.errstate(divide="ignore"):
        return placed.scaled(float(1 / placed.magnitude(passband)))


def average_taps(length: int, sections: int, highpass: bool) -> Floats:
    taps = np.ones(1)
    for _ in range(sections):
        # A running sum convolves with the box in one pass, however long that is.
        sums = np.cumsum(np.pad(taps, (length, length - 1)))
        taps = (sums[length:] - sums[:-length]) / length
    if highpass:
        taps[1::2] *= -1
    return taps


def average_roots(length: int, sections: int, highpass: bool) -> Roots:
    """The zeros are every root of unity but 1 itself, and are mirrored for the high-pass."""
    zeros = np.exp(2j * np.pi * np.arange(1, length) / length) * (-1 if highpass else 1)
    return Roots.undelayed(np.tile(zeros, sections), [], float(length) ** -sections)
