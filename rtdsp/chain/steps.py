"""Steps: what stages come down to at one rate and channel count, and all that the engine runs.

Channels are counted from 0 here, and times are in frames.
"""

from dataclasses import dataclass
from typing import TypeAlias

from rtdsp.arrays import Floats


@dataclass(frozen=True, eq=False)
class Cascade:
    """Second-order sections in series."""

    channels: tuple[int, ...]
    sos: Floats


@dataclass(frozen=True, eq=False)
class Parallel:
    """y = x + Σ gains[k]·bands[k](x), where every band's numerator is b0·(1 − z⁻²)."""

    channels: tuple[int, ...]
    bands: Floats
    gains: Floats


@dataclass(frozen=True, eq=False)
class Convolution:
    """Rows of taps, dealt in turn to the channels."""

    channels: tuple[int, ...]
    taps: Floats


@dataclass(frozen=True, eq=False)
class DelayLine:
    channels: tuple[int, ...]
    frames: int


@dataclass(frozen=True, eq=False)
class Matrix:
    """A row of linear gains for each output, a column for each input."""

    gains: Floats


@dataclass(frozen=True, eq=False)
class Limit:
    """A linked true-peak limiter. It delays its channels by `latency`."""

    channels: tuple[int, ...]
    ceiling: float  # linear
    attack: int
    release: float
    latency: int


Step: TypeAlias = Cascade | Parallel | Convolution | DelayLine | Matrix | Limit
