"""Filter banks: the parallel equalizer y = x + Σ g[k]·BP[k](x), and a crossover's bands."""

import math
from collections.abc import Sequence

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.design.core.pairing import to_sections
from rtdsp.design.core.roots import Roots
from rtdsp.design.core.sections import Section, angle, section, stack
from rtdsp.design.eq.cookbook import BUTTERWORTH_Q, allpass, highpass, lowpass

CENTERS = (100.0, 200.0, 400.0, 1000.0, 2500.0, 6000.0, 15000.0)


def bandpass(center: float, bandwidth: float, rate: float) -> Section:
    """Second-order Butterworth band-pass: 0 dB at `center` Hz, -3 dB points `bandwidth` apart."""
    cos = math.cos(angle(center, rate))
    # Prewarping the width itself, not each edge, keeps both figures exact up to Nyquist.
    width = math.tan(angle(bandwidth, rate) / 2)
    return section((width, 0, -width), (1 + width, -2 * cos, 1 - width))


def as_cascade(bands: Floats, gains: Floats) -> Floats:
    """A cascade with the same response as the whole bank, and a section for each band in use."""
    b0, _, _, _, a1, a2 = bands[gains != 0].T
    # With s = (z − 1)/(z + 1) a band is peak·s/(s² + width·s + center²). There the bands are far
    # apart, not crowded at z = 1, and the direct path is exactly 1.
    scale = 1 - a1 + a2
    peak, width, center = 4 * b0 / scale, 2 * (1 - a2) / scale, np.sqrt((1 + a1 + a2) / scale)
    turn = np.diag(center)
    state = np.block([[-np.diag(width), -turn], [turn, np.zeros_like(turn)]])
    # The zeros are the poles of the inverse system, which feeds the bands' sum back.
    inverse = state.copy()
    inverse[: len(b0), : len(b0)] -= peak * gains[gains != 0]
    analog = Roots.of(np.linalg.eigvals(inverse), np.linalg.eigvals(state), 1)
    return to_sections(analog.substitute([1, -1], [1, 1]))


def crossover_bands(crossovers: Sequence[float], rate: float) -> list[Floats]:
    """Each band's sections, from the lowest, by Linkwitz-Riley filters of the fourth order.

    The two halves of a crossover add up to an all-pass. The bands below it get that all-pass too,
    so that all stay in phase whatever their gains.
    """
    bands = []
    for band in range(len(crossovers) + 1):
        below, own, above = crossovers[:band], crossovers[band : band + 1], crossovers[band + 1 :]
        halves = [highpass(hz, BUTTERWORTH_Q, rate) for hz in below]
        halves += [lowpass(hz, BUTTERWORTH_Q, rate) for hz in own]
        bands.append(stack(2 * halves + [allpass(hz, BUTTERWORTH_Q, rate) for hz in above]))
    return bands
