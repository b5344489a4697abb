"""A frequency response together with how it changes, which gives its group delay even at a zero.

Near an angle ω, and with s = −jδ, the response at ω + δ is written as

    lead · s^order · exp(logs[0]·s + logs[1]·s² + ...)

`order` counts the zeros at ω itself. The group delay is the real part of logs[0]; at a zero that
is its limit from either side. Filters in series add their orders and logs, so nothing is divided
by a response that is only rounding. For a sum they go back to their Taylor series in s.

`depth` is the number of Taylor terms that are kept. A zero uses up as many as its order, and the
delay needs two more. A depth of 1 gives only the values, and is several times as quick.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtdsp.arrays import Complexes, Floats
from rtdsp.design.core.sections import section_responses

_EPSILON = float(np.finfo(float).eps)
# Designs that are meant to be symmetric miss that by less than this fraction of their size.
_ASYMMETRY = 1e-13
# A group delay is trusted if it is this many times its rounding error.
_MARGIN = 1e3
# A zero counts as isolated if any other feature of the response is this many times farther away.
_ISOLATION = 1e4
# If all the terms of a sum have a larger rounding error than this, it comes from a shared filter.
_MOST_UNSHARED_ERROR = 1e-12


@dataclass(frozen=True, eq=False)
class Expansion:
    """Each array has a column for each angle, and may have a row for each filter or channel."""

    lead: Complexes
    order: Floats  # infinite where the response is zero all around
    logs: Complexes  # It has one more axis in front, for the terms.
    error: Floats  # the relative rounding error of `lead`

    @property
    def values(self) -> Complexes:
        return np.where(self.order > 0, 0, self.lead)

    @property
    def delay(self) -> Floats:
        """The group delay in frames. Silence has none, and reads 0."""
        return np.where(np.isinf(self.order), 0, self.logs[0].real)

    def phase(self, sides: Floats) -> Floats:
        """The phase in radians. At a zero, `sides` chooses the limit: 1 from above, -1 below."""
        turns = np.where(np.isinf(self.order), 0, self.order).astype(int) * sides.astype(int)
        turned = self.lead * np.array([1, -1j, -1, 1j])[turns % 4]
        # Adding 0 clears the signs of zeros, so silence reads 0° and an inversion reads +180°.
        return np.asarray(np.angle(turned + 0j), dtype=np.float64)

    def __getitem__(self, row: int) -> "Expansion":
        return Expansion(self.lead[row], self.order[row], self.logs[:, row], self.error[row])

    def __mul__(self, other: "Expansion") -> "Expansion":
        """The response of the two filters in series."""
        return Expansion(
            self.lead * other.lead,
            self.order + other.order,
            self.logs + other.logs,
            self.error + other.error,
        )


def of_delay(frames: int, angles: Floats, depth: int) -> Expansion:
    logs = np.zeros((depth - 1, len(angles)), dtype=np.complex128)
    logs[:1] = frames
    lead = np.asarray(np.exp(-1j * frames * angles), dtype=np.complex128)
    return Expansion(lead, np.zeros(len(angles)), logs, _EPSILON * (1 + frames * angles))


def of_sections(sos: Floats, angles: Floats, depth: int) -> Expansion:
    """The response of each section, in a row of its own."""
    if depth == 1:
        return _of_values(section_responses(sos, angles))
    top = of_taps(sos[:, :3], angles, depth)
    bottom, noise = _taylor_terms(sos[:, 3:], angles, depth)
    error = top.error + noise[0] / np.abs(bottom[0])
    return Expansion(top.lead / bottom[0], top.order, top.logs - _logarithm(bottom), error)


def of_taps(rows: Floats, angles: Floats, depth: int) -> Expansion:
    """The response of each row of FIR taps, in a row of its own."""
    if depth == 1:
        return _of_values(_polynomials(rows, angles))
    found = _from_terms(*_taylor_terms(rows, angles, depth))
    # Linear phase has a known delay, which holds beside a multiple zero and under the rounding.
    centers = _centers_of_symmetry(rows)
    symmetric = ~np.isnan(centers)
    found.logs.real[0, symmetric] = centers[symmetric, np.newaxis]
    found.order[np.isinf(found.order) & rows.any(axis=1, keepdims=True)] = depth
    return found


def stacked(parts: Sequence[Expansion]) -> Expansion:
    """Joins `parts` into one expansion with a row for each."""
    fields = zip(*(vars(part).values() for part in parts), strict=True)
    return Expansion(*(np.stack(arrays, axis=-2) for arrays in fields))


def in_series(rows: Expansion) -> Expansion:
    order, logs, error = rows.order.sum(axis=-2), rows.logs.sum(axis=-2), rows.error.sum(axis=-2)
    return Expansion(rows.lead.prod(axis=0), order, logs, error)


def in_parallel(rows: Expansion, gains: Floats) -> Expansion:
    """The sum of the rows, each with its gain."""
    if not len(rows.logs):
        return _of_values(gains @ rows.lead)
    if np.count_nonzero(gains) <= 1:
        row, gain = rows[int(np.abs(gains).argmax())], gains.sum()
        return Expansion(gain * row.lead, row.order + (0 if gain else np.inf), row.logs, row.error)
    leads, orders = gains[:, np.newaxis] * rows.lead, rows.order.copy()
    orders[gains == 0] = np.inf
    lowest = orders.min(axis=0)
    # The largest row is factored out, so that a zero which all of them share costs no digits.
    largest = np.where(orders == lowest, np.abs(leads), -1).argmax(axis=0), np.arange(len(lowest))
    shared_logs, shared_error = rows.logs[:, *largest], rows.error[largest]
    terms = leads * _exponential(rows.logs - shared_logs[:, np.newaxis])
    terms = _shifted(terms, -np.minimum(orders - np.nan_to_num(lowest), len(terms)))
    errors = np.abs(rows.error - shared_error) + shared_error.clip(_EPSILON, _MOST_UNSHARED_ERROR)
    found = _from_terms(terms.sum(axis=1), (np.abs(terms) * errors).sum(axis=1))
    found.order[leads[largest] == 0] = 0  # The rows were lost in rounding, and did not cancel.
    return found * Expansion(np.ones_like(found.lead), lowest, shared_logs, shared_error)


def _of_values(values: Complexes) -> Expansion:
    nothing = np.zeros(values.shape)
    return Expansion(values, nothing, np.empty((0, *values.shape), np.complex128), nothing)


def _from_terms(terms: Complexes, noise: Floats) -> Expansion:
    """Converts a Taylor series. Leading terms within their rounding error stand for a zero."""
    lost = np.abs(terms) <= noise
    silent, order = lost.all(axis=0), np.zeros(terms.shape[1:])
    if lost[0].any():
        order += lost.argmin(axis=0)
        terms, noise = _shifted(terms, order), _shifted(noise, order).real
        terms[0][silent] = 1
        # Two terms are too few to tell silence from a double zero.
        order[silent] = np.inf if len(terms) > 2 else 2
    error = noise[0] / np.abs(terms[0])
    if len(terms) > 2:
        _settle_on_circle(terms, error)
    return Expansion(np.where(silent, 0, terms[0]), order, _logarithm(terms), error)


def _settle_on_circle(terms: Complexes, error: Floats) -> None:
    """Puts a zero back on the unit circle, where rounding has moved it and hidden the delay."""
    slope = terms[1] / terms[0]
    drowned = np.abs(slope.real) < _MARGIN * error * np.abs(slope)
    beside = drowned & (_ISOLATION * np.abs(terms[0] * terms[2]) < np.abs(terms[1]) ** 2)
    delay_at_zero = (terms[2][beside] / terms[1][beside]).real
    terms[0][beside] = terms[1][beside] / (delay_at_zero + 1j * slope[beside].imag)


def _shifted(terms: Complexes | Floats, by: Floats) -> Complexes:
    """The series divided by s^by."""
    if not by.any():
        return np.asarray(terms, dtype=np.complex128)
    places = np.add.outer(np.arange(len(terms)), by.astype(int))
    inside = (places >= 0) & (places < len(terms))
    return np.where(inside, np.take_along_axis(terms, places * inside, axis=0), 0j)


def _logarithm(terms: Complexes) -> Complexes:
    """The series of log(H / terms[0]), from its term in s on."""
    scaled = terms[1:] / terms[0]
    logs: Complexes = scaled.copy()
    for n in range(1, len(logs)):
        logs[n] -= sum((k + 1) * logs[k] * scaled[n - 1 - k] for k in range(n)) / (n + 1)
    return logs


def _exponential(logs: Complexes) -> Complexes:
    """The inverse of `_logarithm`."""
    terms = np.ones((len(logs) + 1, *logs.shape[1:]), dtype=np.complex128)
    for n in range(1, len(terms)):
        terms[n] = sum((k + 1) * logs[k] * terms[n - 1 - k] for k in range(n)) / n
    return terms


def _centers_of_symmetry(rows: Floats) -> Floats:
    """For each row, the place about which it is even or odd; NaN if there is none."""
    tolerance = _ASYMMETRY * np.abs(rows).max(axis=1, keepdims=True)
    used, places = np.abs(rows) > tolerance, np.arange(rows.shape[1])
    doubled = used.argmax(axis=1) + places[-1] - used[:, ::-1].argmax(axis=1)
    opposite = doubled[:, np.newaxis] - places
    inside = (opposite >= 0) & (opposite < len(places))
    mirrored = np.take_along_axis(rows, opposite * inside, axis=1) * inside
    even, odd = ((np.abs(rows - sign * mirrored) <= tolerance).all(axis=1) for sign in (1, -1))
    return np.where(even | odd, doubled / 2, np.nan)


def _taylor_terms(rows: Floats, angles: Floats, depth: int) -> tuple[Complexes, Floats]:
    """Σ rows[n]·z⁻ⁿ·nᵏ/k! for each k below `depth`, and a bound on the rounding error of each."""
    weighted = [rows]
    for k in range(1, depth + 1):
        weighted.append(weighted[-1] * (np.arange(rows.shape[1]) / k))
    terms = _polynomials(np.vstack(weighted[:-1]), angles).reshape(depth, len(rows), len(angles))
    # The sum is rounded, and so is the angle n·ω of each of its terms.
    sizes = np.abs(weighted[:-1]).sum(axis=2, keepdims=True)
    spreads = np.linalg.norm(weighted[1:], axis=2, keepdims=True)
    spreads *= np.arange(1, depth + 1).reshape(depth, 1, 1)
    return terms, 2 * _EPSILON * sizes + 4 * _EPSILON * spreads * angles


def _polynomials(rows: Floats, angles: Floats) -> Complexes:
    """Σ rows[n]·z⁻ⁿ. Folding each row into a square takes 2√n exponentials an angle, not n."""
    if rows.shape[1] <= 3:
        return np.asarray(rows @ np.exp(-1j * np.outer(np.arange(rows.shape[1]), angles)))
    side = math.isqrt(rows.shape[1] - 1) + 1
    squares = np.pad(rows, ((0, 0), (0, side * side - rows.shape[1]))).reshape(-1, side, side)
    result = np.empty((len(rows), len(angles)), dtype=np.complex128)
    for start in range(0, len(angles), 512):
        phases = np.outer(np.arange(side), angles[start : start + 512])
        inner = squares @ np.cos(phases) - 1j * (squares @ np.sin(phases))
        result[:, start : start + 512] = (inner * np.exp(-1j * side * phases)).sum(axis=1)
    return result
