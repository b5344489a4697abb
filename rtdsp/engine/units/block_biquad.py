"""Works out the weights with which kernels/block_biquad.py runs one section."""

import math
from fractions import Fraction

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.engine.layout.units import BlockBiquad
from rtdsp.engine.native.target import LANES


def block_biquad(coefficients: Floats) -> BlockBiquad:
    """`coefficients` has a row of b0 b1 b2 a1 a2 for each channel."""
    biquad, channels = BlockBiquad(), len(coefficients)
    for channel, row in enumerate(coefficients.tolist()):
        for name, weights in _weights(LANES // channels, *row).items():
            lanes = np.frombuffer(getattr(biquad, name))[channel::channels]
            lanes[: len(weights)] = weights
    return biquad


def _weights(
    frames: int, b0: float, b1: float, b2: float, a1: float, a2: float
) -> dict[str, list[float]]:
    sign = -1.0 if a1 > 0 else 1.0
    w1_gain = -sign * math.fsum((1, sign * a1, a2))
    # The numerator of w. Its terms nearly cancel, so they are worked out exactly.
    first = float(Fraction(b1) - Fraction(b0) * Fraction(a1))
    second = float(Fraction(b2) - Fraction(b0) * Fraction(a2))

    def respond(w1: float, delta: float, *excitation: float) -> tuple[list[float], float]:
        """The vector of w that follows from a state and an excitation, and the delta after it."""
        outputs = []
        for value in (*excitation, *[0.0] * (frames - len(excitation))):
            delta = w1_gain * w1 + sign * a2 * delta + value
            outputs.append(w1 := sign * w1 + delta)
        return outputs, delta

    (by_w1, w1_to_delta), (by_delta, delta_to_delta) = respond(1, 0), respond(0, 1)
    by_x1, _ = respond(0, 0, first, second)
    return {
        "b0": [b0] * frames,
        "by_frame": [w for late in range(1, frames) for w in [0.0] * late + by_x1[:-late]],
        "by_x1": by_x1,
        "by_x2": respond(0, 0, second)[0],
        "by_w1": by_w1,
        "by_delta": by_delta,
        "sign": [sign] * frames,
        "w1_to_delta": [w1_to_delta] * frames,
        "delta_to_delta": [delta_to_delta] * frames,
    }
