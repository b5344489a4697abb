"""Loudness compensation from the equal-loudness contours of ISO 226:2023."""

import numpy as np

from rtdsp.arrays import Floats, from_db, to_db
from rtdsp.design.core.sections import section, section_responses, stack
from rtdsp.design.eq import cookbook

# The standard's contours span these loudness levels.
QUIETEST_PHON, LOUDEST_PHON = 20.0, 90.0

# The standard's table has the frequency, the loudness exponent, the ear's gain and the threshold.
_HZ, _EXPONENT, _EAR_DB, _THRESHOLD_DB = np.array(
    [
        (20, 0.635, -31.5, 78.1),
        (25, 0.602, -27.2, 68.7),
        (31.5, 0.569, -23.1, 59.5),
        (40, 0.537, -19.3, 51.1),
        (50, 0.509, -16.1, 44.0),
        (63, 0.482, -13.1, 37.5),
        (80, 0.456, -10.4, 31.5),
        (100, 0.433, -8.2, 26.5),
        (125, 0.412, -6.3, 22.1),
        (160, 0.391, -4.6, 17.9),
        (200, 0.373, -3.2, 14.4),
        (250, 0.357, -2.1, 11.4),
        (315, 0.343, -1.2, 8.6),
        (400, 0.330, -0.5, 6.2),
        (500, 0.320, 0.0, 4.4),
        (630, 0.311, 0.4, 3.0),
        (800, 0.303, 0.5, 2.2),
        (1000, 0.300, 0.0, 2.4),
        (1250, 0.295, -2.7, 3.5),
        (1600, 0.292, -4.2, 1.7),
        (2000, 0.290, -1.2, -1.3),
        (2500, 0.290, 1.4, -4.2),
        (3150, 0.289, 2.3, -6.0),
        (4000, 0.289, 1.0, -5.4),
        (5000, 0.289, -2.3, -1.5),
        (6300, 0.293, -7.2, 6.0),
        (8000, 0.303, -11.2, 12.6),
        (10000, 0.323, -10.9, 13.9),
        (12500, 0.354, -3.5, 12.3),
    ]
).T

# Only the gains of these shelves are fitted, so the filters move smoothly with the volume.
_SHAPES = (
    (cookbook.lowshelf, 30, 0.7),
    (cookbook.lowshelf, 80, 0.6),
    (cookbook.lowshelf, 200, 0.6),
    (cookbook.lowshelf, 550, 0.6),
    (cookbook.highshelf, 1300, 1.1),
    (cookbook.highshelf, 2500, 0.7),
    (cookbook.highshelf, 5000, 0.7),
    (cookbook.highshelf, 8000, 0.9),
    (cookbook.highshelf, 11000, 1.3),
)
_ROUNDS = 6


def sound_pressure(phon: float) -> Floats:
    """The level in dB at which each of the table's frequencies has a loudness of `phon`."""
    above = (4e-10) ** (0.3 - _EXPONENT) * (10 ** (0.03 * phon) - 10**0.072)
    threshold = 10 ** (_EXPONENT * (_THRESHOLD_DB + _EAR_DB) / 10)
    return np.asarray(10 / _EXPONENT * np.log10(above + threshold) - _EAR_DB)


def correction(reference: float, phon: float, rate: float) -> tuple[Floats, Floats]:
    """The table's frequencies that `rate` holds, and the gain in dB that each needs."""
    within = 0.46 * rate > _HZ
    wanted = sound_pressure(phon) - sound_pressure(reference) - (phon - reference)
    return _HZ[within], wanted[within]


def compensation(reference: float, phon: float, rate: float) -> Floats:
    """Sections that give sound heard at `phon` the balance that it has at `reference`."""
    table_hz, wanted = correction(reference, phon, rate)
    angles = 2 * np.pi * table_hz / rate
    shapes = [each for each in _SHAPES if each[1] < 0.4 * rate]

    def design(gains: Floats) -> Floats:
        level, *rest = gains.tolist()
        pairs = zip(shapes, rest, strict=True)
        shelves = [shelf(hz, gain, q, rate) for (shelf, hz, q), gain in pairs]
        return stack([section([from_db(level)], [1]), *shelves])

    # A shelf's curve in dB is nearly proportional to its gain, so one inverse serves every round.
    gains = np.zeros(len(shapes) + 1)
    inverse = np.linalg.pinv(to_db(section_responses(design(gains + 1), angles)).T)
    for _ in range(_ROUNDS):
        gains += inverse @ (wanted - to_db(section_responses(design(gains), angles)).sum(axis=0))
    return design(gains)
