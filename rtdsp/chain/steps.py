"""Steps: what stages come down to at one rate and channel count, and all that the engine runs.

Channels are counted from 0 here, and times are in frames.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.design.compat.following import Law
from rtdsp.design.core import expansion
from rtdsp.design.core.expansion import Expansion
from rtdsp.design.core.sections import stack
from rtdsp.design.levels.dynamics import GainCurve, Timing

_WIRE = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)  # the section that changes nothing
_SECTIONS_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class ChannelStep:
    """Changes its `channels` in place, and answers for what it does to them."""

    channels: tuple[int, ...]

    # How late they come out as a side effect; a delay that is meant is not latency.
    latency = 0

    @property
    def tail(self) -> int:
        """For how long sound still comes after the input has ended, ringing apart."""
        return self.latency

    @property
    def sections(self) -> Floats:
        """The second-order sections that ring in it."""
        return stack([])

    def response(self, angles: Floats, depth: int) -> list[Expansion]:
        """At `angles`, in radians a frame: one for all its channels, or several dealt in turn."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Cascade(ChannelStep):
    """Second-order sections in series."""

    sos: Floats

    @property
    def sections(self) -> Floats:
        return self.sos

    def response(self, angles: Floats, depth: int) -> list[Expansion]:
        return [_in_series(self.sos, angles, depth)]


@dataclass(frozen=True, eq=False)
class Parallel(ChannelStep):
    """y = x + Σ gains[k]·bands[k](x), where every band's numerator is b0·(1 − z⁻²)."""

    bands: Floats
    gains: Floats

    @property
    def sections(self) -> Floats:
        return np.asarray(self.bands[self.gains != 0])

    def response(self, angles: Floats, depth: int) -> list[Expansion]:
        paths = expansion.of_sections(np.vstack([_WIRE, self.sections]), angles, depth)
        return [expansion.in_parallel(paths, np.append(1.0, self.gains[self.gains != 0]))]


@dataclass(frozen=True, eq=False)
class Convolution(ChannelStep):
    """Rows of taps, dealt in turn to the channels."""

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
    """A row of linear gains for each output, a column for each input."""

    gains: Floats


@dataclass(frozen=True, eq=False)
class Nonlinear(ChannelStep):
    """What it does depends on the sound. It gets a meter, and no export takes it for a filter."""

    def response(self, angles: Floats, depth: int) -> list[Expansion]:
        """At rest."""
        return [expansion.of_delay(self.latency, angles, depth)]


@dataclass(frozen=True, eq=False)
class Clip(Nonlinear):
    ceiling: float  # linear
    soft: bool


@dataclass(frozen=True, eq=False)
class Limit(Nonlinear):
    """A linked true-peak limiter."""

    ceiling: float  # linear
    attack: int
    release: float
    latency: int


@dataclass(frozen=True, eq=False)
class DynamicBand:
    """(dry + wet·gain)·filter(x), with the gain from the level of side_chain(filter(x))."""

    curve: GainCurve
    timing: Timing
    dry: float = 0.0
    wet: float = 1.0
    filter: Floats = field(default_factory=lambda: stack([]))
    side_chain: Floats = field(default_factory=lambda: stack([]))


@dataclass(frozen=True)
class Latch:
    """Once its level has reached the threshold, a band that expands stays wide open."""

    hysteresis: float = 0.0  # until the level is this many dB lower
    hold: int = 0  # and then for this long


@dataclass(frozen=True, eq=False)
class Dynamics(Nonlinear):
    """The sum of its bands, each with a gain that follows a level.

    It holds its own filters, since a wider circuit has no room for the bands of 64 channels.
    """

    bands: tuple[DynamicBand, ...]
    linked: bool  # one gain for all channels, from the loudest
    averaging: float  # the time constant of an RMS level; 0 reads peaks
    catch_up: float  # its attack while it fades into a sound that is already playing
    keys: tuple[int, ...] = ()  # the channels whose level it reads, if not its own
    latch: Latch = Latch()
    adds: bool = False  # the input is part of the sum; it cannot look ahead then
    latency: int = 0

    @property
    def sections(self) -> Floats:
        return np.vstack([band.filter for band in self.bands])

    def response(self, angles: Floats, depth: int) -> list[Expansion]:
        """At rest: with no reduction in any band."""
        gains = [float(self.adds), *(band.dry + band.wet for band in self.bands)]
        paths = [stack([]), *(band.filter for band in self.bands)]
        return [_in_parallel(gains, paths, angles, depth) * super().response(angles, depth)[0]]


@dataclass(frozen=True, eq=False)
class SummedDynamics(Dynamics):
    """One band with no filters, whose timing smooths the decibels of the sum of its keys."""


@dataclass(frozen=True)
class Listener:
    """One level, and the channels whose gain it sets. Both tuples go by the step's channels."""

    combine: str  # "sum" of the weighted samples; "mean", "min" or "max" of their sizes
    weights: tuple[float, ...]
    turns: tuple[bool, ...]


@dataclass(frozen=True, eq=False)
class FollowedBand:
    """(dry + wet·gain)·filter(x), with the gain from the smoothed level of side_chain(x)."""

    curve: Law
    listeners: tuple[Listener, ...]
    detector: str
    # Shares of the way for each frame:
    attack: float
    release: float
    averaging: float = 1.0  # of the detector "lowpass"
    window: int = 1  # of "rms" and "mean"
    release_floor: float = 0.0  # under this amplitude the level falls as quickly as it rises
    lookahead: int = 0
    dry: float = 0.0
    wet: float = 1.0
    filter: Floats = field(default_factory=lambda: stack([]))
    side_chain: Floats = field(default_factory=lambda: stack([]))


@dataclass(frozen=True, eq=False)
class Follow(Nonlinear):
    """Dynamics that smooth the level and not the gain: the sum of its bands.

    With `shelves`, nothing is split: a shelf at each of those angles steps from one band's gain
    to the next, and the first band's dry share is added.
    """

    bands: tuple[FollowedBand, ...]
    catch_up: float  # as that of `Dynamics`
    shelves: tuple[float, ...] = ()
    resting_shelves: Floats = field(default_factory=lambda: stack([]))
    feedback: bool = False  # it listens to its own output
    latency: int = 0

    @property
    def sections(self) -> Floats:
        return np.vstack([self.resting_shelves, *(band.filter for band in self.bands)])

    def response(self, angles: Floats, depth: int) -> list[Expansion]:
        """At rest: with no change of gain in any band."""
        if self.shelves:
            gains, paths = [self.bands[0].dry, 1.0], [stack([]), self.resting_shelves]
        else:
            gains = [band.dry + band.wet for band in self.bands]
            paths = [band.filter for band in self.bands]
        return [_in_parallel(gains, paths, angles, depth) * super().response(angles, depth)[0]]


def _in_series(sos: Floats, angles: Floats, depth: int) -> Expansion:
    """A few sections at a time, so that the arrays of a long cascade stay in the cache."""
    total = expansion.of_delay(0, angles, depth)
    for first in range(0, len(sos), _SECTIONS_AT_ONCE):
        rows = expansion.of_sections(sos[first : first + _SECTIONS_AT_ONCE], angles, depth)
        total *= expansion.in_series(rows)
    return total


def _in_parallel(
    gains: Sequence[float], paths: Sequence[Floats], angles: Floats, depth: int
) -> Expansion:
    """Each path is sections in series; one with none is the input itself."""
    rows = expansion.stacked([_in_series(sos, angles, depth) for sos in paths])
    return expansion.in_parallel(rows, np.array(gains))


@dataclass(frozen=True, eq=False)
class Steer(Nonlinear):
    """One slow gain that brings the loudness to a target. Levels are in LUFS."""

    weighting: Floats
    target: float
    pause: float | None  # what is quieter is left out of the loudness, and the gain stays
    silence: float  # below this, the gain stays as it is
    mutes: bool  # or there the sound is cut
    range: float  # the most boost, in dB
    ceiling: float  # linear; no boost takes a sample past it, and if it is below 1, nothing does
    weights: tuple[float, ...]  # of the momentary, short-term and integrated loudness
    geometric: bool  # the kind of their mean
    tick: int  # a fiftieth of a second
    history: int  # of the integrated loudness, in tenths of a second


Step: TypeAlias = (
    Cascade | Parallel | Convolution | DelayLine | Matrix | Clip | Limit | Dynamics | Follow | Steer
)
