"""A goal: the correction that one side wants, how much each part matters, and what is left out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import Floats
from rtdsp.chain.stage import Stage
from rtdsp.errors import MeasurementError
from rtdsp.fitting.curve import Curve, grid, ramp
from rtdsp.fitting.settings import FitSettings
from rtdsp.text import plain

Mask = NDArray[np.bool_]

TOP_OCTAVE_HZ = 10_000.0
_HIGHEST_SHARE = 0.49  # as a fraction of the sample rate
_FADE = 2**0.5  # The correction fades out within half an octave of the span.
_OUTSIDE_WEIGHT = 0.5
_WORTH_TELLING_DB = 1.0


@dataclass(frozen=True)
class Uncorrected:
    low_hz: float
    high_hz: float
    reason: str
    side: str | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Goal:
    """The arrays are dB at `hz`, except the weights. `wanted` is the correction to be fitted.

    `measured` has been shifted to the level of `target`.
    """

    hz: Floats
    measured: Floats
    target: Floats
    wanted: Floats
    weights: Floats
    span: tuple[float, float]  # the Hz range that is corrected, and where filters may lie
    known: tuple[float, float] = (0, math.inf)  # the Hz range that was measured
    max_boost: float
    max_q: float
    ceiling: Floats | None = None  # a tighter limit than `max_boost`, at each frequency
    precision: float = 0.0  # An RMS error this small, in dB, is not worth larger or more filters.
    level_is_free: bool = True  # whether only the shape of `wanted` matters
    rough_top: bool = False  # whether the top octave counts mostly by its level
    broad_above: float = math.inf  # the Hz above which only broad filters are used, in a room
    level: float = 0.0  # the dB that were subtracted from the measurement
    given_level: float | None = None  # the preamp in dB that goes with a given correction
    start: tuple[Stage, ...] = ()  # filters from which the search may start
    uncorrected: tuple[Uncorrected, ...] = ()
    side: str | None = None

    @property
    def judged(self) -> Mask:
        """A mask of the frequencies over which the error is reported."""
        low, high = self.span
        return within(self.hz, low, min(high, TOP_OCTAVE_HZ) if self.rough_top else high)

    def leaving(self, where: Mask, reason: str) -> Self:
        """Returns a copy that notes each run of `where` within the span as uncorrected."""
        notes = [
            Uncorrected(float(self.hz[start]), float(self.hz[stop - 1]), reason)
            for start, stop in stretches(where & within(self.hz, *self.span))
        ]
        return replace(self, uncorrected=(*self.uncorrected, *notes))

    def lowered(self, wanted: Floats, reason: str) -> Self:
        """Returns a copy with a lower `wanted`, noted as uncorrected where it is much lower."""
        noted = self.leaving(self.wanted - wanted > _WORTH_TELLING_DB, reason)
        return replace(noted, wanted=wanted)

    def capped(self) -> Self:
        reason = f"needs more than the {self.max_boost:g} dB of boost allowed by --max-boost"
        return self.lowered(np.minimum(self.wanted, self.max_boost), reason)

    def confined(self, settings: FitSettings) -> Self:
        """Returns a copy whose correction fades to 0 dB outside the span."""
        low, high = self.span
        inside = within(self.hz, low, high)
        held = np.interp(self.hz, self.hz[inside], self.wanted[inside])
        share = ramp(self.hz, low / _FADE, low) * ramp(self.hz, high * _FADE, high)
        notes = []
        asked_low, asked_high = settings.range or (0, math.inf)
        for start, end, asked in (
            (self.hz[0], low, low == asked_low),
            (high, self.hz[-1], high == asked_high),
        ):
            if end > 1.1 * start:
                reason = "outside the range" if asked else "not measured"
                notes.append(Uncorrected(float(start), float(end), reason))
        return replace(
            self,
            wanted=held * share,
            weights=np.where(inside, self.weights, _OUTSIDE_WEIGHT),
            level_is_free=self.level_is_free and bool(share.min() > 0.5),
            rough_top=self.rough_top and low < TOP_OCTAVE_HZ / 2 and high > 1.1 * TOP_OCTAVE_HZ,
            uncorrected=(*self.uncorrected, *notes),
        )


def frequencies(settings: FitSettings) -> Floats:
    """Returns the grid: the audible range and any more that was asked for, as the rate allows."""
    low, high = settings.range or (20, 20_000)
    return grid(min(low, 20), min(max(high, 20_000), _HIGHEST_SHARE * settings.rate))


def span_of(curves: Sequence[Curve], settings: FitSettings) -> tuple[float, float]:
    """Returns the part of the requested range that every curve covers."""
    low, high = settings.range or (20.0, 20_000.0)
    if low * 1.2 > _HIGHEST_SHARE * settings.rate:
        raise MeasurementError(f"a rate of {settings.rate} Hz has no room above {low:g} Hz")
    high = min(high, _HIGHEST_SHARE * settings.rate)
    for curve in curves:
        first, last = float(curve.hz[0]), float(curve.hz[-1])
        if min(high, last) < 1.2 * max(low, first):
            raise MeasurementError(
                f"{plain(curve.name)} covers {first:g} to {last:g} Hz, "
                f"too little of {low:g} to {high:g} Hz to fit"
            )
        low, high = max(low, first), min(high, last)
    return low, high


def extent(curves: Sequence[Curve]) -> tuple[float, float]:
    """Returns the range that all curves cover. Levels come from it, so --range cannot move them."""
    return max(curve.hz[0] for curve in curves), min(curve.hz[-1] for curve in curves)


def middle(hz: Floats, span: tuple[float, float], low: float, high: float) -> Mask:
    """Returns a mask of `span` from `low` to `high`, or all of it if that is under an octave."""
    low, high = max(low, span[0]), min(high, span[1])
    return within(hz, low, high) if high > 2 * low else within(hz, *span)


def within(hz: Floats, low: float, high: float) -> Mask:
    return (hz >= low) & (hz <= high)


def stretches(where: Mask) -> list[tuple[int, int]]:
    """Returns the start and stop indexes of each run of true values."""
    edges = np.flatnonzero(np.diff(where, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
