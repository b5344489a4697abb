"""Dynamics as LSP and Calf have them: the level is smoothed, and the gain follows it at once."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rtdsp.arrays import Floats, from_db
from rtdsp.design.compat import lsp
from rtdsp.design.core.sections import Section, section, stack
from rtdsp.design.eq import cookbook

# For each action, the side of the threshold on which it acts and the sign of its gain.
ACTIONS = {
    "compress": (1, -1),
    "lift": (-1, 1),
    "expand": (-1, -1),
    "boost": (1, 1),
    "gate": (-1, -1),
    "duck": (1, -1),
}
DETECTORS = ("peak", "rms", "mean", "lowpass", "power")
SPLITS = ("shelves", "lr8", "calf-lr4", "calf-lr8")
SHELF_SLOPE = 1
_CALF_QS = {"calf-lr4": (cookbook.BUTTERWORTH_Q,), "calf-lr8": (0.54, 1.34)}
_NARROWEST_DB = 1e-6


@dataclass(frozen=True)
class Law:
    """The static curve, all in dB."""

    action: str
    threshold: float
    ratio: float = 1.0
    knee: float = 0.0  # its width; all of a gate's change lies within it
    range: float = 200.0  # the greatest change
    span: float = 1000.0  # a second knee, this far past the threshold, levels it off
    # Once open, a gate's threshold is this much lower, and its knee this wide.
    hysteresis: float = 0.0
    closing_knee: float = 0.0

    @property
    def switches(self) -> bool:
        return self.action in ("gate", "duck")

    @property
    def slope(self) -> float:
        return self.ratio - 1 if self.action in ("expand", "boost") else 1 - 1 / self.ratio

    @property
    def widths(self) -> tuple[float, float]:
        """Of the knee and the closing knee, fit to divide by."""
        return max(self.knee, _NARROWEST_DB), max(self.closing_knee, _NARROWEST_DB)

    def reduction(self, levels: ArrayLike) -> Floats:
        """Of a rising level. A boost is negative."""
        (side, sign), width = ACTIONS[self.action], self.widths[0]
        above = np.subtract(levels, self.threshold)
        if self.switches:
            way = np.clip(0.5 + side * (above / width + 0.5), 0, 1)
            return np.asarray(self.range * way**2 * (3 - 2 * way))
        past = _bent(side * above, width) - _bent(side * above - self.span, width)
        return np.asarray(-sign * np.minimum(self.slope * past, self.range))


@dataclass(frozen=True)
class AutoGainCurve:
    """The static curve of an automatic gain."""

    threshold: float  # its target
    range: float  # the most boost

    def reduction(self, levels: ArrayLike) -> Floats:
        return np.asarray(np.maximum(np.subtract(levels, self.threshold), -self.range))


def _bent(past: Floats, width: float) -> Floats:
    return np.asarray(np.maximum(past, np.clip(past + width / 2, 0, width) ** 2 / (2 * width)))


def lsp_frames(ms: float, rate: float) -> int:
    """Rounded down in single precision, where a whole number can fall just short."""
    return int(np.float32(ms) * np.float32(0.001) * np.float32(rate))


def share(frames: float, times: str) -> float:
    """How much of the remaining way a smoother goes in a frame, if its time is `frames`."""
    if times == "calf":
        return 4 / max(frames, 4)
    # LSP's time is that to 71%. Single precision makes its longest times up to 0.6% off.
    kept = np.float32((1 - math.sqrt(0.5)) ** (1 / frames) if frames else 0)
    return max(1 - float(kept), float(np.finfo(np.float32).epsneg))


def shelves(crossovers: list[float], gains: list[float], rate: float) -> Floats:
    """Steps from each band's gain, in dB, to the next."""
    steps = zip(crossovers, np.diff(gains).tolist(), strict=True)
    each = (lsp.Filter("highshelf", hz, "lrx", SHELF_SLOPE, db).sections(rate) for hz, db in steps)
    return np.vstack([stack([section([from_db(gains[0])], [1])]), *each])


def linkwitz_riley(shape: str, freq: float, rate: float) -> Floats:
    """Of the eighth order. The all-pass is the sum of the other two."""
    if shape == "allpass":
        return lsp.Filter(shape, freq, "bwc", 2).sections(rate)
    return lsp.Filter(shape, freq, "lrx", 2).sections(rate)


def split(kind: str, crossovers: list[float], rate: float) -> list[Floats]:
    """Each band's sections. Calf's have only their own two edges, and do not add up quite flat."""
    bands = []
    for band in range(len(crossovers) + 1):
        below, own, above = crossovers[:band], crossovers[band : band + 1], crossovers[band + 1 :]
        if kind in _CALF_QS:
            edges = [(cookbook.highpass, hz) for hz in below[-1:]]
            edges += [(cookbook.lowpass, hz) for hz in own]
            bands.append(
                stack([edge(hz, q, rate) for edge, hz in edges for q in 2 * _CALF_QS[kind]])
            )
        else:
            parts = zip(("highpass", "lowpass", "allpass"), (below, own, above), strict=True)
            each = (linkwitz_riley(shape, hz, rate) for shape, freqs in parts for hz in freqs)
            bands.append(np.vstack([stack([]), *each]))
    return bands


def used_twice(biquad: Section) -> tuple[Section, Section]:
    """What a filter gives the first and the second time, if it is run twice on every sample."""
    b0, b1, b2, _, a1, a2 = biquad
    # It runs at twice the rate. With the mirrored poles its denominator has only even powers.
    b = np.convolve(np.convolve([b0, b1, b2], [1, -a1, a2]), [1, 1])
    a = [1, 2 * a2 - a1 * a1, a2 * a2]
    return section(b[::2].tolist(), a), section(b[1::2].tolist(), a)
