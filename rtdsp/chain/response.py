"""The frequency response of a circuit, for the same signal on every input."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtdsp.arrays import Complexes, Floats, to_db
from rtdsp.chain.circuit import Circuit
from rtdsp.chain.steps import Cascade, Matrix, Step
from rtdsp.design.core import expansion
from rtdsp.design.core.expansion import Expansion
from rtdsp.errors import UsageError

# Two terms give the delay nearly everywhere. Only at and beside zeros are more worth their time.
_USUAL_DEPTH, _DEPTH_AT_ZEROS = 2, 6
_DOUBTFUL_FRAMES = 1e-3  # A delay with more rounding error than this is worked out again.


@dataclass(frozen=True)
class Response:
    """Arrays with a row for each output channel and a column for each of `hz`.

    At a zero, the phase and the delay are their limits from above, or from below at half the rate.
    """

    circuit: Circuit
    hz: Floats
    values: Complexes

    @property
    def db(self) -> Floats:
        return to_db(self.values)

    @property
    def is_null(self) -> NDArray[np.bool_]:
        """Where `values` holds only rounding, since the true response is zero."""
        return np.asarray(self._limits[0] == 0)

    @property
    def phase_degrees(self) -> Floats:
        return self._limits[1]

    @property
    def group_delay_ms(self) -> Floats:
        return self._limits[2] * 1000 / self.circuit.rate

    @functools.cached_property
    def _limits(self) -> tuple[Complexes, Floats, Floats]:
        """The values, phases and delays. They wait for demand, since a slider needs only gains."""
        circuit, angles = self.circuit, _angles(self.circuit, self.hz)
        outputs = _expand(circuit, angles, _USUAL_DEPTH)
        values, phases, frames = _read(outputs, angles)
        again = np.any([_is_doubtful(output) for output in outputs], axis=0)
        if again.any():
            closer = _read(_expand(circuit, angles[again], _DEPTH_AT_ZEROS), angles[again])
            values[:, again], phases[:, again], frames[:, again] = closer
        return values, phases, frames


def measure(circuit: Circuit, hz: ArrayLike) -> Response:
    """The response at `hz`. A step that is not linear counts as what it is at rest."""
    points = np.asarray(hz, dtype=np.float64).ravel()
    outside = points[~((points >= 0) & (points <= circuit.rate / 2))]
    if len(outside):
        raise UsageError(
            f"a rate of {circuit.rate:g} Hz has no response at {outside[0]:g} Hz; "
            f"ask for 0 to {circuit.rate / 2:g} Hz"
        )
    outputs = _expand(circuit, _angles(circuit, points), depth=1)
    return Response(circuit, points, np.array([output.values for output in outputs]))


def _angles(circuit: Circuit, hz: Floats) -> Floats:
    return 2 * np.pi * (hz / circuit.rate)


def _expand(circuit: Circuit, angles: Floats, depth: int) -> list[Expansion]:
    """The response of each output."""
    channels = [expansion.of_delay(0, angles, depth)] * circuit.inputs
    for step in _with_cascades_joined(circuit.steps):
        if isinstance(step, Matrix):
            inputs = expansion.stacked(channels)
            channels = [expansion.in_parallel(inputs, gains) for gains in step.gains]
        else:
            for channel, own in zip(step.channels, itertools.cycle(step.response(angles, depth))):
                channels[channel] = channels[channel] * own
    return channels


def _with_cascades_joined(steps: Sequence[Step]) -> Iterator[Step]:
    """An equalizer is many cascades of one section, which are much quicker to expand together."""
    for channels, run in itertools.groupby(steps, lambda s: isinstance(s, Cascade) and s.channels):
        if isinstance(channels, tuple):
            yield Cascade(channels, np.vstack([s.sos for s in run if isinstance(s, Cascade)]))
        else:
            yield from run


def _is_doubtful(output: Expansion) -> NDArray[np.bool_]:
    noisy = output.error * np.abs(output.logs[0].imag) > _DOUBTFUL_FRAMES
    return np.asarray(((output.order > 0) | noisy) & np.isfinite(output.order))


def _read(outputs: list[Expansion], angles: Floats) -> tuple[Complexes, Floats, Floats]:
    """The values, the phases in degrees, and the delays in frames."""
    sides = np.where(angles < np.pi, 1, -1)
    return (
        np.array([output.values for output in outputs]),
        np.degrees([output.phase(sides) for output in outputs]),
        np.array([output.delay for output in outputs]),
    )
