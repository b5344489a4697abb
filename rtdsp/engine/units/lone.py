"""The weights with which kernels/lone.py runs one section."""

import math
from fractions import Fraction

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.engine.layout.units import Lone
from rtdsp.engine.native.target import LANES


def lone_section(coefficients: Floats) -> Lone:
    """From a row of b0 b1 b2 a1 a2 for each channel."""
    lone, channels = Lone(), len(coefficients)
    for channel, row in enumerate(coefficients.tolist()):
        for name, weights in _weights(LANES // channels, *row).items():
            lanes = np.frombuffer(getattr(lone, name))[channel::channels]
            lanes[: len(weights)] = weights
    return lone


def _weights(
    frames: int, b0: float, b1: float, b2: float, a1: float, a2: float
) -> dict[str, list[float]]:
    side = -1.0 if a1 > 0 else 1.0
    pull = -side * math.fsum((1, side * a1, a2))
    # The numerator of w. Its terms nearly cancel, so they are worked out exactly.
    first = float(Fraction(b1) - Fraction(b0) * Fraction(a1))
    second = float(Fraction(b2) - Fraction(b0) * Fraction(a2))

    def ring(w1: float, step: float, *pushes: float) -> tuple[list[float], float]:
        """A vector of w from that state, and the step after it."""
        outputs = []
        for push in (*pushes, *[0.0] * (frames - len(pushes))):
            step = pull * w1 + side * a2 * step + push
            outputs.append(w1 := side * w1 + step)
        return outputs, step

    (by_w1, w1_to_step), (by_step, step_to_step) = ring(1, 0), ring(0, 1)
    by_x1, _ = ring(0, 0, first, second)
    return {
        "b0": [b0] * frames,
        "by_frame": [w for late in range(1, frames) for w in [0.0] * late + by_x1[:-late]],
        "by_x1": by_x1,
        "by_x2": ring(0, 0, second)[0],
        "by_w1": by_w1,
        "by_step": by_step,
        "side": [side] * frames,
        "w1_to_step": [w1_to_step] * frames,
        "step_to_step": [step_to_step] * frames,
    }
