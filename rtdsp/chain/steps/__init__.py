"""Steps: what stages come down to at one rate and channel count, and all that the engine runs.

The linear steps are here. Each kind of step that is not linear has a module of its own beside
this one. In every step, channels are counted from 0 and times are in frames.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.design.core import expansion
from rtdsp.design.core.expansion import Expansion
from rtdsp.design.core.sections import stack
from rtdsp.design.levels.dynamics import StaticCurve

_IDENTITY_SECTION = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
_SECTIONS_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class ChannelStep:
    """A step that changes its `channels` in place, and leaves the others alone."""

    channels: tuple[int, ...]

    # The frames by which the channels come out late as a side effect. A `delay` stage has none.
    latency = 0

    @property
    def tail(self) -> int:
        """The frames that still come out after the input has ended, apart from any ringing."""
        return self.latency

    @property
    def sections(self) -> Floats:
        """The second-order sections that the sound passes through, which may ring."""
        return stack([])

    def response(self, angles: Floats, depth: int) -> list[Expansion]:
        """The frequency response at `angles`, in radians a frame, as a series of `depth` terms.

        One response serves all channels. Several are dealt to the channels in turn.
        """
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Cascade(ChannelStep):
    """Second-order sections in series."""

    sos: Floats

    @property
    def sections(self) -> Floats:
        return self.sos

    def response(self, angles: Floats, depth: int) -> list[Expansion]:
        return [cascade_response(self.sos, angles, depth)]


@dataclass(frozen=True, eq=False)
class Parallel(ChannelStep):
    """A filter bank: y = x + Σ gains[k]·bands[k](x). Every band's numerator is b0·(1 − z⁻²)."""

    bands: Floats
    gains: Floats

    @property
    def sections(self) -> Floats:
        return np.asarray(self.bands[self.gains != 0])

    def response(self, angles: Floats, depth: int) -> list[Expansion]:
        paths = expansion.of_sections(np.vstack([_IDENTITY_SECTION, self.sections]), angles, depth)
        return [expansion.in_parallel(paths, np.append(1.0, self.gains[self.gains != 0]))]


@dataclass(frozen=True, eq=False)
class Convolution(ChannelStep):
    """FIR filters. The rows of `taps` are dealt to the channels in turn."""

    taps: Floats
    latency: int = 0

    @property
    def tail(self) -> int:
        return int(self.taps.shape[1]) - 1

    def response(self, angles: Floats, depth: int) -> list[Expansion]:
        rows = expansion.of_taps(self.taps, angles, depth)
        return [rows[row] for row in range(len(self.taps))]


@dataclass(frozen=True, eq=False)
class DelayLine(ChannelStep):
    frames: int

    @property
    def tail(self) -> int:
        return self.frames

    def response(self, angles: Floats, depth: int) -> list[Expansion]:
        return [expansion.of_delay(self.frames, angles, depth)]


@dataclass(frozen=True, eq=False)
class Matrix:
    """A mixer. `gains` has a row of linear gains for each output, and a column for each input."""

    gains: Floats


class NonlinearStep(ChannelStep, ABC):
    """A step whose gain depends on the sound. Meters, plots and exports ask it what they need."""

    # Whether the step only enforces a ceiling. A live volume trim goes ahead of such a step, but
    # after any other, whose threshold the trim would otherwise move.
    is_ceiling: ClassVar[bool] = False

    @property
    @abstractmethod
    def curves(self) -> Sequence[StaticCurve]:
        """A static curve for each of the step's gain-reduction meters."""

    def applied_db(self, reductions: Floats) -> Floats:
        """The gains that result from `reductions`, which has a row for each meter."""
        return -reductions

    def response(self, angles: Floats, depth: int) -> list[Expansion]:
        """The response at rest, which means with no gain reduction."""
        return [expansion.of_delay(self.latency, angles, depth)]


Step: TypeAlias = Cascade | Parallel | Convolution | DelayLine | Matrix | NonlinearStep


def cascade_response(sos: Floats, angles: Floats, depth: int) -> Expansion:
    total = expansion.of_delay(0, angles, depth)
    # Taking a few sections at a time keeps the arrays of a long cascade in the processor's cache.
    for first in range(0, len(sos), _SECTIONS_AT_ONCE):
        rows = expansion.of_sections(sos[first : first + _SECTIONS_AT_ONCE], angles, depth)
        total *= expansion.in_series(rows)
    return total
