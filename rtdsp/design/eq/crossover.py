"""Splitting a sound into bands that add up flat."""

from collections.abc import Sequence

from rtdsp.arrays import Floats
from rtdsp.design.core.sections import stack
from rtdsp.design.eq.cookbook import BUTTERWORTH_Q, allpass, highpass, lowpass


def split(crossovers: Sequence[float], rate: float) -> list[Floats]:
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
