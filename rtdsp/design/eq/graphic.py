"""The accurate graphic equalizer: a cascade of bells, fitted to the sliders.

Välimäki and Liski ("Accurate cascade graphic equalizer", 2017) solve for the bells' gains. Here
their widths are solved for too, which flattens the response between equal neighbours.

The fit works in nepers over the logarithm of prewarped frequency, where a digital bell has exactly
the analog shape (s² + width·√gain·s + 1)/(s² + width/√gain·s + 1).
"""

from collections.abc import Sequence

import numpy as np

from rtdsp.arrays import Floats, from_db
from rtdsp.design.core.sections import section, stack
from rtdsp.design.eq.bank import CENTERS

# fmt: off
_THIRD_OCTAVES = (
    20.0, 25.0, 31.5, 40.0, 50.0, 63.0, 80.0, 100.0, 125.0, 160.0,
    200.0, 250.0, 315.0, 400.0, 500.0, 630.0, 800.0, 1000.0, 1250.0, 1600.0,
    2000.0, 2500.0, 3150.0, 4000.0, 5000.0, 6300.0, 8000.0, 10000.0, 12500.0, 16000.0,
    20000.0,
)
# fmt: on
STANDARD_CENTERS = {
    7: CENTERS,
    10: _THIRD_OCTAVES[2::3],
    15: _THIRD_OCTAVES[1::2],
    31: _THIRD_OCTAVES,
}
CLOSEST_RATIO = 1.01

_NEPERS = np.log(10) / 20  # the nepers in one dB
_BETWEEN = np.array([0.15, 0.5, 0.85])  # where the fit looks between two centers
_ROUNDS = 8  # The count is fixed, so that the bells move smoothly with the sliders.

# These weights are relative to that of an error between two equal neighbours.
_CENTER_WEIGHT = 10.0
_SLOPE_WEIGHT = 0.04  # between unequal neighbours, where any smooth curve will do
_REGULARIZATION = 0.02  # on a bell's gain, and on its distance from the usual width
# A bell near 0 dB hardly answers to its width, so steps in width are damped and limited.
_WIDTH_DAMPING = 0.15
_LONGEST_STEP = 0.7


def graphic_sections(centers: Sequence[float], gains: Sequence[float], rate: float) -> Floats:
    """A section for each of the rising `centers`, or a plain gain if the sliders are all equal."""
    if len(set(gains)) <= 1:
        return stack([section([from_db(gains[0] if gains else 0)], [1])])
    # Past the outer bands the response returns to this level: the nearest to 0 dB that the outer
    # sliders span. So a bass boost adds no treble, and equal sliders tend to a flat gain.
    level = sorted((gains[0], 0.0, gains[-1]))[1]
    warped = np.tan(np.pi * np.array(centers) / rate)
    bells = _fit(np.log(warped), (np.array(gains) - level) * _NEPERS)
    even, middle = 1 + warped**2, 2 * (warped**2 - 1)
    b, a = (np.stack([even + odd, middle, even - odd], axis=1) for odd in _dampings(bells) * warped)
    b[0] *= from_db(level)
    return np.asarray(np.hstack([b, a]) / a[:, :1])


def _fit(places: Floats, sliders: Floats) -> Floats:
    """Fits the bells by Gauss-Newton. Returns all their log gains, then all their log widths."""
    count, gaps = len(places), np.diff(places)
    points = np.append(places, places[:-1, np.newaxis] + np.outer(gaps, _BETWEEN))
    targets = np.interp(points, places, sliders)
    evenness = _SLOPE_WEIGHT + 1 / (1 + (2 * np.diff(sliders)) ** 2)
    weights = np.append(np.full(count, _CENTER_WEIGHT), np.repeat(evenness, len(_BETWEEN)))
    detuning = (2 * np.sinh(points - places[:, np.newaxis])) ** 2

    # The usual width is the harmonic mean of the gaps to the neighbours, so the nearer one rules.
    reach = np.minimum(np.pad(gaps, 1, mode="edge"), 2)
    widths = np.log(2 / (1 / reach[:-1] + 1 / reach[1:]))
    plain, bells = np.append(np.zeros(count), widths), np.append(sliders, widths)
    # Past ±12 dB the fit has rival solutions, and more damping keeps it from leaping between them.
    # At ±24 dB a third power still leaps by a dB; the fifth does not.
    damping = max(1, np.ptp(sliders) / (24 * _NEPERS)) ** 5
    penalty = np.diag(_REGULARIZATION**2 + np.repeat([0, _WIDTH_DAMPING**2 * damping], count))
    for _ in range(_ROUNDS):
        response, slopes = _evaluate(bells, detuning)
        slopes *= weights
        gradient = slopes @ (weights * (targets - response)) + _REGULARIZATION**2 * (plain - bells)
        step = np.linalg.solve(slopes @ slopes.T + penalty, gradient)
        bells += step / max(1, np.abs(step[count:]).max() / _LONGEST_STEP)

    # With the widths settled, the gains alone make the centers exact.
    for _ in range(3):
        response, slopes = _evaluate(bells, detuning[:, :count])
        bells[:count] += np.linalg.solve(slopes[:count].T, sliders - response)
    return bells


def _dampings(bells: Floats) -> Floats:
    """The coefficients of s: a row for the numerators, and one for the denominators."""
    gains, widths = bells.reshape(2, -1)
    return np.exp([widths + gains / 2, widths - gains / 2])


def _evaluate(bells: Floats, detuning: Floats) -> tuple[Floats, Floats]:
    """The cascade's response at each point, and a row of its derivatives for each unknown."""
    top, bottom = _dampings(bells)[..., np.newaxis] ** 2
    above, below = detuning + top, detuning + bottom
    top, bottom = top / above, bottom / below
    response = np.log((above / below).prod(axis=0)) / 2
    return response, np.concatenate([(top + bottom) / 2, top - bottom])
