"""Steps: what stages come down to at one rate and channel count, and all that the engine runs.

Channels are counted from 0 here, and times are in frames.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.design import moments
from rtdsp.design.dynamics import GainCurve, Timing
from rtdsp.design.following import Law
from rtdsp.design.moments import WithMoment
from rtdsp.design.sections import stack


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

    def response(self, angles: Floats) -> WithMoment:
        """At `angles`, in radians a frame: one row for all its channels, or one for each."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Cascade(ChannelStep):
    """Second-order sections in series."""

    sos: Floats

    @property
    def sections(self) -> Floats:
        return self.sos

    def response(self, angles: Floats) -> WithMoment:
        each = zip(*moments.of_sections(self.sos, angles), strict=True)
        return functools.reduce(moments.in_series, each, moments.of_delay(0, angles))


@dataclass(frozen=True, eq=False)
class Parallel(ChannelStep):
    """y = x + Σ gains[k]·bands[k](x), where every band's numerator is b0·(1 − z⁻²)."""

    bands: Floats
    gains: Floats

    @property
    def sections(self) -> Floats:
        return np.asarray(self.bands[self.gains != 0])

    def response(self, angles: Floats) -> WithMoment:
        values, band_moments = moments.of_sections(self.bands, angles)
        return 1 + np.dot(self.gains, values), np.dot(self.gains, band_moments)


@dataclass(frozen=True, eq=False)
class Convolution(ChannelStep):
    """Rows of taps, dealt in turn to the channels."""

    taps: Floats
    latency: int = 0

    @property
    def tail(self) -> int:
        return int(self.taps.shape[1]) - 1

    def response(self, angles: Floats) -> WithMoment:
        dealt = np.arange(len(self.channels)) % len(self.taps)
        values, row_moments = moments.of_taps(self.taps, angles)
        return values[dealt], row_moments[dealt]


@dataclass(frozen=True, eq=False)
class DelayLine(ChannelStep):
    frames: int

    @property
    def tail(self) -> int:
        return self.frames

    def response(self, angles: Floats) -> WithMoment:
        return moments.of_delay(self.frames, angles)


@dataclass(frozen=True, eq=False)
class Matrix:
    """A row of linear gains for each output, a column for each input."""

    gains: Floats


@dataclass(frozen=True, eq=False)
class Nonlinear(ChannelStep):
    """What it does depends on the sound. It gets a meter, and no export takes it for a filter."""

    def response(self, angles: Floats) -> WithMoment:
        """At rest."""
        return moments.of_delay(self.latency, angles)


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

    def response(self, angles: Floats) -> WithMoment:
        """At rest: with no reduction in any band."""
        values, band_moments = _sum_at_rest(self.bands, angles)
        return moments.in_series((values + self.adds, band_moments), super().response(angles))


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

    def response(self, angles: Floats) -> WithMoment:
        """At rest: with no change of gain in any band."""
        if self.shelves:
            values, band_moments = Cascade((), self.resting_shelves).response(angles)
            values = values + self.bands[0].dry
        else:
            values, band_moments = _sum_at_rest(self.bands, angles)
        return moments.in_series((values, band_moments), super().response(angles))


def _sum_at_rest(bands: Sequence[DynamicBand | FollowedBand], angles: Floats) -> WithMoment:
    parts = [Cascade((), band.filter).response(angles) for band in bands]
    gains = [band.dry + band.wet for band in bands]
    values, band_moments = (np.dot(gains, each) for each in zip(*parts, strict=True))
    return values, band_moments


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
