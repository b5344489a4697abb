"""The frequency response of a circuit, for the same signal on every input."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rtdsp.arrays import Complexes, Floats, to_db
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.steps import Cascade, Convolution, DelayLine, Limit, Matrix, Parallel
from rtdsp.errors import UsageError

# Group delay is Re(Σ n·h[n]·z⁻ⁿ / H), so that sum, the "moment", travels beside every response.
_WithMoment = tuple[Complexes, Complexes]


@dataclass(frozen=True)
class Response:
    """Arrays with a row for each output channel and a column for each of `hz`."""

    hz: Floats
    values: Complexes
    group_delay_ms: Floats

    @property
    def db(self) -> Floats:
        return to_db(self.values)

    @property
    def phase_degrees(self) -> Floats:
        return np.degrees(np.angle(self.values))


def measure(circuit: Circuit, hz: ArrayLike) -> Response:
    """A limiter counts as its delay, which is all that it is below its ceiling."""
    points = np.asarray(hz, dtype=np.float64).ravel()
    outside = points[~((points >= 0) & (points <= circuit.rate / 2))]
    if len(outside):
        raise UsageError(
            f"a rate of {circuit.rate:g} Hz has no response at {outside[0]:g} Hz; "
            f"ask for 0 to {circuit.rate / 2:g} Hz"
        )
    angles = 2 * np.pi * points / circuit.rate
    values = np.ones((circuit.inputs, len(points)), dtype=np.complex128)
    moments = np.zeros_like(values)
    for step in circuit.steps:
        if isinstance(step, Matrix):
            values, moments = step.gains @ values, step.gains @ moments
        else:
            rows = list(step.channels)
            values[rows], moments[rows] = _series((values[rows], moments[rows]), _of(step, angles))
    frames = np.divide(moments, values, out=np.zeros_like(values), where=np.abs(values) > 1e-280)
    return Response(points, values, frames.real * 1000 / circuit.rate)


def _of(step: Cascade | Parallel | Convolution | DelayLine | Limit, angles: Floats) -> _WithMoment:
    match step:
        case Cascade():
            total = _delay(0, angles)
            for pair in zip(*_sections(step.sos, angles), strict=True):
                total = _series(total, pair)
            return total
        case Parallel():
            values, moments = _sections(step.bands, angles)
            return 1 + np.dot(step.gains, values), np.dot(step.gains, moments)
        case Convolution():
            dealt = np.arange(len(step.channels)) % len(step.taps)
            weighted = step.taps * np.arange(step.taps.shape[1])
            return _polynomials(step.taps, angles)[dealt], _polynomials(weighted, angles)[dealt]
        case DelayLine():
            return _delay(step.frames, angles)
        case Limit():
            return _delay(step.latency, angles)


def _series(first: _WithMoment, second: _WithMoment) -> _WithMoment:
    return first[0] * second[0], first[0] * second[1] + first[1] * second[0]


def _delay(frames: int, angles: Floats) -> _WithMoment:
    values = np.asarray(np.exp(-1j * frames * angles), dtype=np.complex128)
    return values, frames * values


def _sections(sos: Floats, angles: Floats) -> _WithMoment:
    order = np.arange(3)
    powers: Complexes = np.exp(-1j * np.outer(order, angles))
    b, a = sos[:, :3], sos[:, 3:]
    denominators = np.dot(a, powers)
    values = np.dot(b, powers) / denominators
    return values, (np.dot(b * order, powers) - values * np.dot(a * order, powers)) / denominators


def _polynomials(rows: Floats, angles: Floats) -> Complexes:
    """Σ rows[n]·z⁻ⁿ. Folding each row into a square takes 2√n exponentials an angle, not n."""
    side = math.isqrt(rows.shape[1] - 1) + 1
    squares = np.pad(rows, ((0, 0), (0, side * side - rows.shape[1]))).reshape(-1, side, side)
    result = np.empty((len(rows), len(angles)), dtype=np.complex128)
    for start in range(0, len(angles), 512):
        phases = np.outer(np.arange(side), angles[start : start + 512])
        inner = squares @ np.cos(phases) - 1j * (squares @ np.sin(phases))
        result[:, start : start + 512] = (inner * np.exp(-1j * side * phases)).sum(axis=1)
    return result
