"""The bands of the parallel equalizer, y = x + Σ g[k]·BP[k](x)."""

import math

from rtdsp.design.sections import Section, angle, section

CENTERS = (100.0, 200.0, 400.0, 1000.0, 2500.0, 6000.0, 15000.0)


def bandpass(center: float, bandwidth: float, rate: float) -> Section:
    """Second-order Butterworth band-pass: 0 dB at `center` Hz, -3 dB points `bandwidth` apart."""
    cos = math.cos(angle(center, rate))
    # Prewarping the width itself, not each edge, keeps both figures exact up to Nyquist.
    width = math.tan(angle(bandwidth, rate) / 2)
    return section((width, 0, -width), (1 + width, -2 * cos, 1 - width))
