"""Bells and shelves that keep their analog shape, which the bilinear transform cramps.

A digital filter's power response is a ratio of polynomials in x = sin²(ω/2). That ratio is fitted
to the analog curve by reweighted least squares, exact at DC, and factored to minimum phase. One
section serves where it is close enough, and two elsewhere. Gains are in dB.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rtdsp.arrays import Complexes, Floats, to_db
from rtdsp.design.core.sections import is_stable, section, section_responses, stack

BELL_DB, SHELF_DB = 0.2, 0.3  # the error that is promised
_MARGIN = 0.95  # This leaves room for errors between the points of the grid.
_TOP_HZ, _TOP_RATE = 20_000, 44_100  # A lower rate is matched up to the same fraction of itself.
_ROUNDS = 16
# If it had no weight above that, the ratio could turn negative there, and could not be factored.
_WEIGHTS_ABOVE_TOP = (0.001, 0.03)


class Match(NamedTuple):
    sos: Floats
    error_db: float


def top_hz(rate: float) -> float:
    """The frequency up to which the analog shape is matched."""
    return _TOP_HZ * min(rate / _TOP_RATE, 1)


def q_from_octaves(octaves: float) -> float:
    return 1 / (2 * math.sinh(math.log(2) / 2 * octaves))


@dataclass(frozen=True)
class Prototype:
    """The cookbook's analog filter: b(s)/a(s) in rising powers, with s = j at `freq`."""

    freq: float
    b: tuple[float, float, float]
    a: tuple[float, float, float]
    tolerance_db: float

    @classmethod
    def peak(cls, freq: float, gain: float, q: float) -> Self:
        amplitude = 10 ** (gain / 40)
        return cls(freq, (1, amplitude / q, 1), (1, 1 / (amplitude * q), 1), BELL_DB)

    @classmethod
    def highshelf(cls, freq: float, gain: float, q: float) -> Self:
        root = 10 ** (gain / 80)
        return cls(freq, (1, root / q, root**2), (1, 1 / (root * q), root**-2), SHELF_DB)

    @classmethod
    def lowshelf(cls, freq: float, gain: float, q: float) -> Self:
        high = cls.highshelf(freq, gain, q)
        return cls(freq, high.b[::-1], high.a[::-1], SHELF_DB)

    def gains(self, hz: Floats) -> Floats:
        s = 1j * hz / self.freq
        return np.asarray(np.abs(np.polyval(self.b[::-1], s) / np.polyval(self.a[::-1], s)))

    def error_db(self, sos: Floats, rate: float) -> float:
        hz = _grid(self, rate)
        hz = hz[hz <= top_hz(rate)]
        made = section_responses(sos, 2 * np.pi * hz / rate).prod(axis=0)
        return float(np.abs(to_db(made / self.gains(hz))).max())


def match(prototype: Prototype, rate: float, fallback: Floats) -> Match:
    """The first fit within the tolerance, or else the best of the fits and the `fallback`."""
    if prototype.b == prototype.a:
        return Match(stack([section([1], [1])]), 0.0)
    found = []
    with np.errstate(all="ignore"):
        for sections in (1, 2):
            for weight in _WEIGHTS_ABOVE_TOP:
                if (sos := _fit(prototype, rate, sections, weight)) is not None:
                    found.append(Match(sos, prototype.error_db(sos, rate)))
                    if found[-1].error_db < _MARGIN * prototype.tolerance_db:
                        return found[-1]
        found.insert(0, Match(fallback, prototype.error_db(fallback, rate)))
    return min(found, key=lambda each: each.error_db)


def _grid(prototype: Prototype, rate: float) -> Floats:
    """The frequencies to fit at: logarithmic, with more in the treble and around the roots."""
    top = top_hz(rate)
    parts = [
        np.geomspace(min(prototype.freq, top) / 300, top, 80),
        np.linspace(top / 4, top, 40),
        np.linspace(top, rate / 2, 10),
    ]
    for low, middle, high in (prototype.b, prototype.a):
        center, width = math.sqrt(low / high), min(middle / math.sqrt(low * high), 1)
        offsets = width / 2 * np.sinh(np.linspace(-4, 4, 49))
        parts.append(prototype.freq * center * np.exp(offsets[np.abs(offsets) < 2]))
    hz = np.unique(np.concatenate(parts))
    return hz[hz <= rate / 2]


def _fit(prototype: Prototype, rate: float, sections: int, weight_above: float) -> Floats | None:
    hz, at_dc = _grid(prototype, rate), prototype.b[0] / prototype.a[0]
    power = (prototype.gains(hz) / at_dc) ** 2
    powers_of_x = np.sin(np.pi * hz / rate)[:, np.newaxis] ** (2 * np.arange(1, 2 * sections + 1))
    # (1 + Σ n·x^k) = power·(1 + Σ d·x^k) is linear in n and d.
    terms = np.hstack([powers_of_x, -power[:, np.newaxis] * powers_of_x])
    importance = np.where(hz <= top_hz(rate), 1, weight_above)
    emphasis = np.ones(len(hz))
    below = np.abs(np.polyval(prototype.a[::-1], 1j * hz / prototype.freq)) ** 2
    best, least = None, math.inf
    for _ in range(_ROUNDS):
        # Dividing by the last round's denominator makes the error a relative one (Sanathanan and
        # Koerner), and stressing the worst points evens it out (Lawson).
        weights = importance * np.sqrt(emphasis) / (power * np.abs(below))
        weighted = terms * weights[:, np.newaxis]
        scales = np.linalg.norm(weighted, axis=0)
        if not (np.isfinite(scales).all() and scales.all()):
            break
        solved = np.linalg.lstsq(weighted / scales, (power - 1) * weights)[0] / scales
        above, below = 1 + solved.reshape(2, -1) @ powers_of_x.T
        errors = importance * np.abs(above / (below * power) - 1)
        if errors.max() < least and min(above.min(), below.min()) > 0:
            best, least = solved.reshape(2, -1), errors.max()
        emphasis *= errors / errors.max() + 0.01
        emphasis /= emphasis.max()
    if best is None or not best[:, -1].all():
        return None
    sos = np.hstack([_factors(side) for side in best])
    sos[:, :3] *= (sos[:, 3:].sum(axis=1) / sos[:, :3].sum(axis=1))[:, np.newaxis]
    sos[0, :3] *= at_dc
    return sos if np.isfinite(sos).all() and is_stable(sos) else None


def _factors(coefficients: Floats) -> Floats:
    """Rows 1, c1, c2 of the minimum-phase polynomial in 1/z whose power is 1 + Σ c·x^k."""
    x: Complexes = np.roots([*coefficients[::-1], 1]).astype(np.complex128)
    # Each is x = (2 - z - 1/z)/4, for a z outside the unit circle and its inverse inside.
    either = 1 - 2 * x + np.array([[2], [-2]]) * np.sqrt(x * (x - 1))
    roots = 1 / np.choose(np.abs(either).argmax(axis=0), either)
    real = np.sort(roots[x.imag == 0].real).reshape(-1, 2)
    pairs = [(1, -2 * root.real, abs(root) ** 2) for root in roots[x.imag > 0]]
    pairs += [(1, -one - other, one * other) for one, other in real]
    return np.array(sorted(pairs, key=lambda row: row[1]))
