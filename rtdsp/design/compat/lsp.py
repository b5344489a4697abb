"""The filters of LSP's equalizer, which EasyEffects hosts.

Each is a list of analog sections, with s = j at the filter's frequency. RLC repeats one section,
BWC spreads its sections as Butterworth does, and LRX is a BWC filter twice over.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rtdsp.arrays import Complexes, Floats, from_db
from rtdsp.design.core.sections import Section, angle, section, stack

FAMILIES = ("rlc", "bwc", "lrx")
WIDE_SHAPES = ("bandpass", "ladder-pass", "ladder-reject")  # these have two edges
SHAPES = (
    *("bell", "lowshelf", "highshelf", "lowpass", "highpass", "notch", "resonance", "allpass"),
    *WIDE_SHAPES,
)
LOWEST_HZ, HIGHEST_HZ, HIGHEST_FRACTION = 10.0, 24_000.0, 0.49

# A numerator and a denominator, in rising powers of s.
_Analog: TypeAlias = tuple[Sequence[float], Sequence[float]]


@dataclass(frozen=True)
class Filter:
    shape: str
    freq: float
    family: str = "bwc"
    slope: int = 1
    gain: float = 0.0
    q: float = 0.0
    octaves: float = 0.0
    matched: bool = False  # by the matched z-transform, and not the bilinear

    def sections(self, rate: float) -> Floats:
        low, high = self.edges(rate)
        if self.matched and self.shape != "allpass":
            return _digital(self._analog(low / high), low, rate, matched=True)
        warped = math.tan(angle(low, rate) / 2) / math.tan(angle(high, rate) / 2)
        return _digital(self._analog(warped), low, rate, matched=False)

    def analog_response(self, hz: Floats, rate: float) -> Complexes:
        low, high = self.edges(rate)
        each = [
            np.polyval(b[::-1], 1j * hz / low) / np.polyval(a[::-1], 1j * hz / low)
            for b, a in self._analog(low / high)
        ]
        return np.asarray(np.prod(each, axis=0))

    def edges(self, rate: float) -> tuple[float, float]:
        spread = 2 ** (self.octaves / 2) if self.shape in WIDE_SHAPES else 1
        top = min(HIGHEST_HZ, HIGHEST_FRACTION * rate)
        low, high = (
            min(max(hz, LOWEST_HZ), top) for hz in (self.freq / spread, self.freq * spread)
        )
        return low, high

    def _analog(self, edge_ratio: float) -> list[_Analog]:
        gain, slope = from_db(self.gain), self.slope
        if self.family == "rlc" or self.shape in ("notch", "resonance"):
            return _rlc(self.shape, slope, gain, self.q, edge_ratio)
        if self.family == "bwc":
            return _bwc(self.shape, slope, gain, self.q, edge_ratio)
        if self.shape not in ("lowpass", "highpass", "allpass"):
            slope *= 2
        half = _bwc(self.shape, slope, math.sqrt(gain), self.q, edge_ratio)
        if self.shape == "allpass":  # The second half has its zeros in the left half-plane.
            return half + [(np.abs(b).tolist(), a) for b, a in half]
        return 2 * half


def tilt(color: str, matched: bool, rate: float) -> Floats:
    """A filter that rises from 10 Hz, so that pink or brown noise comes out flat."""
    steps = (1, 1 / 16, 1 / 256)
    pink: list[_Analog] = [((1, 1.25 * k, k * k / 4), (1, 0.625 * k, k * k / 16)) for k in steps]
    brown: list[_Analog] = [((1, 1, 0), (1, 0.0005, 0))]
    return _digital(pink if color == "pink" else brown, LOWEST_HZ, rate, matched)


def dampings(count: int) -> list[float]:
    """The damping, 1/Q, of each section of a Butterworth filter of `count` sections."""
    return [damping for _, damping in _butterworth(count, 0)]


def _rlc(shape: str, slope: int, gain: float, q: float, edge_ratio: float) -> list[_Analog]:
    damping = 2 / (1 + q)
    poles = [(1.0, damping)] * slope
    match shape:
        case "bell" | "resonance":
            g = gain ** (1 / slope)
            width = 2 * (g + 1 / g) / (1 + 2 * q / slope) if shape == "bell" else damping
            below = width / math.hypot(1, g)
            return [((1, below * g, 1), (1, below, 1))] * slope
        case "notch":
            return [((1, 0, 1), (1, damping, 1))]
        case "allpass":
            return [((1, -damping, 1), (1, damping, 1))] * slope
        case "bandpass":  # Its slope counts poles, and not pairs of them.
            odd: list[_Analog] = [((0, 1, 0), (1, 1 + edge_ratio, edge_ratio))] * (slope % 2)
            return odd + _from_poles(shape, poles[: slope // 2], gain, edge_ratio)
    return _from_poles(shape, poles, gain, edge_ratio)


def _bwc(shape: str, slope: int, gain: float, q: float, edge_ratio: float) -> list[_Analog]:
    if shape == "bell":
        g = max(gain, 1 / gain) ** (1 / (2 * slope))
        boost: list[_Analog] = []
        for m, d in _butterworth(slope, q):
            boost += [((m, d * g, g * g), (m, d, 1)), ((1, d / g, m / g**2), (1, d, m))]
        return boost if gain >= 1 else _inverse(boost)
    if shape == "allpass":
        pairs = zip(dampings(slope), _butterworth(slope, q), strict=True)
        return [((m, -m * plain, m), (1, d, m)) for plain, (m, d) in pairs]
    if shape not in ("lowpass", "highpass", "bandpass"):
        # A shelf's resonance fades away with its gain.
        q *= -math.expm1(2 - math.sqrt(gain) - 1 / math.sqrt(gain))
    return _from_poles(shape, _butterworth(slope, q), gain, edge_ratio)


def _butterworth(count: int, q: float) -> list[tuple[float, float]]:
    """Each pole pair's squared radius and damping. `q` presses them towards the axis."""
    angles = ((2 * pair + 1) * math.pi / (4 * count) for pair in range(count))
    poles = (complex(math.cos(each) / (1 + q), math.sin(each)) for each in angles)
    return [(abs(pole) ** 2, 2 * pole.real) for pole in poles]


def _from_poles(
    shape: str, poles: list[tuple[float, float]], gain: float, edge_ratio: float
) -> list[_Analog]:
    def part(shape: str, gain: float = gain) -> list[_Analog]:
        return _from_poles(shape, poles, gain, edge_ratio)

    match shape:
        case "lowpass":
            return [((m, 0, 0), (m, d, 1)) for m, d in poles]
        case "highpass":
            return [((0, 0, m), (1, d, m)) for m, d in poles]
        case "bandpass":
            return part("highpass") + _moved(part("lowpass"), edge_ratio)
        case "ladder-pass":
            return part("highshelf") + _moved(_inverse(part("highshelf")), edge_ratio)
        case "ladder-reject":
            return part("lowshelf") + _moved(_inverse(part("highshelf", 1 / gain)), edge_ratio)
    g = gain ** (1 / (4 * len(poles)))
    rising: list[_Analog] = [((m / g, d, g), (g, d, m / g)) for m, d in poles]
    shelf = rising if shape == "highshelf" else _inverse(rising)
    return [([g * g * each for each in b], a) for b, a in shelf]


def _inverse(analog: list[_Analog]) -> list[_Analog]:
    return [(a, b) for b, a in analog]


def _moved(analog: list[_Analog], ratio: float) -> list[_Analog]:
    """Moves sections from the lower edge of a band to its upper edge."""
    powers = np.array([1, ratio, ratio * ratio])
    return [((powers * b).tolist(), (powers * a).tolist()) for b, a in analog]


def _digital(analog: list[_Analog], freq: float, rate: float, matched: bool) -> Floats:
    transform = _matched if matched else _bilinear
    return stack([transform(b, a, angle(freq, rate)) for b, a in analog])


def _bilinear(b: Sequence[float], a: Sequence[float], w: float) -> Section:
    k = 1 / math.tan(w / 2)
    if a[2] == 0:  # As a second-order section, it would have a pole on the unit circle.
        return section(*([p[0] + k * p[1], p[0] - k * p[1]] for p in (b, a)))
    powers = np.array([[1, 2, 1], [k, 0, -k], [k * k, -2 * k * k, k * k]])
    return section(np.dot(b, powers).tolist(), np.dot(a, powers).tolist())


def _matched(b: Sequence[float], a: Sequence[float], w: float) -> Section:
    """The matched z-transform, with the analog filter's gain at a tenth of the frequency."""

    def mapped(analog: Sequence[float]) -> list[float]:
        digital = np.atleast_1d(np.poly(np.exp(w * np.roots(analog[::-1]))).real)
        level = abs(np.polyval(analog[::-1], 0.1j) / np.polyval(digital[::-1], np.exp(-0.1j * w)))
        return list((level * digital).tolist())

    return section(mapped(b), mapped(a))
