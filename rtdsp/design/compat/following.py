"""Dynamics as LSP and Calf have them: the level is smoothed, and the gain follows it at once."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rtdsp.arrays import Floats, from_db
from rtdsp.design.compat import lsp
from rtdsp.design.core.sections import Section, section, stack
from rtdsp.design.eq import cookbook
from rtdsp.design.levels.dynamics import soft_knee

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
class FollowerCurve:
    """The static curve of a `follower` stage, in dB."""

    action: str
    threshold: float
    ratio: float = 1.0
    knee: float = 0.0  # The width of the knee. All of a gate's change of gain lies within it.
    range: float = 200.0  # the greatest change of gain
    span: float = 1000.0  # A second knee, this far past the threshold, levels the curve off.
    # Once open, a gate's threshold is this much lower, and its knee this wide.
    hysteresis: float = 0.0
    closing_knee: float = 0.0

    @property
    def switches(self) -> bool:
        """Whether the gain moves between two fixed values, with no ratio."""
        return self.action in ("gate", "duck")

    @property
    def slope(self) -> float:
        return self.ratio - 1 if self.action in ("expand", "boost") else 1 - 1 / self.ratio

    @property
    def widths(self) -> tuple[float, float]:
        """The widths of the knee and the closing knee, kept above 0 so that they can divide."""
        return max(self.knee, _NARROWEST_DB), max(self.closing_knee, _NARROWEST_DB)

    def reduction(self, levels: ArrayLike) -> Floats:
        """The reduction for a rising level, which meets the gate closed. A boost is negative."""
        (side, sign), width = ACTIONS[self.action], self.widths[0]
        above = np.subtract(levels, self.threshold)
        if self.switches:
            position = np.clip(0.5 + side * (above / width + 0.5), 0, 1)
            return np.asarray(self.range * position**2 * (3 - 2 * position))
        past = soft_knee(side * above, width) - soft_knee(side * above - self.span, width)
        return np.asarray(-sign * np.minimum(self.slope * past, self.range))


def lsp_frames(ms: float, rate: float) -> int:
    """LSP's count of frames. It rounds down in single precision, so it can fall one short."""
    return int(np.float32(ms) * np.float32(0.001) * np.float32(rate))


def smoothing(frames: float, program: str) -> float:
    """The one-pole coefficient that LSP or Calf makes of a time of `frames`."""
    if program == "calf":
        return 4 / max(frames, 4)
    # LSP's time is the time to reach 71%. Single precision puts its longest ones up to 0.6% off.
    kept = np.float32((1 - math.sqrt(0.5)) ** (1 / frames) if frames else 0)
    return max(1 - float(kept), float(np.finfo(np.float32).epsneg))


def shelves(crossovers: list[float], gains: list[float], rate: float) -> Floats:
    """Shelving filters that step from each band's gain, in dB, to the next band's."""
    steps = zip(crossovers, np.diff(gains).tolist(), strict=True)
    each = (lsp.Filter("highshelf", hz, "lrx", SHELF_SLOPE, db).sections(rate) for hz, db in steps)
    return np.vstack([stack([section([from_db(gains[0])], [1])]), *each])


def linkwitz_riley(shape: str, freq: float, rate: float) -> Floats:
    """An eighth-order crossover filter. The all-pass is the sum of the low- and high-pass."""
    if shape == "allpass":
        return lsp.Filter(shape, freq, "bwc", 2).sections(rate)
    return lsp.Filter(shape, freq, "lrx", 2).sections(rate)


def split(kind: str, crossovers: list[float], rate: float) -> list[Floats]:
    """Each band's sections. Calf's bands have no phase correction, and do not sum quite flat."""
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
    """The filters that a biquad's first and second runs amount to, if each sample is fed twice."""
    b0, b1, b2, _, a1, a2 = biquad
    # The biquad then runs at twice the rate. Multiplying by its mirrored poles leaves only even
    # powers in the denominator, so the even and odd terms of the numerator can be taken apart.
    b = np.convolve(np.convolve([b0, b1, b2], [1, -a1, a2]), [1, 1])
    a = [1, 2 * a2 - a1 * a1, a2 * a2]
    return section(b[::2].tolist(), a), section(b[1::2].tolist(), a)
