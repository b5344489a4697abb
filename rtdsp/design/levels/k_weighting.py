"""The K-weighting of ITU-R BS.1770: a shelf for the head, and a high-pass."""

import dataclasses

import numpy as np

from rtdsp.arrays import Floats, to_db
from rtdsp.design.core.section_form import AnalogForm, carry_over
from rtdsp.design.core.sections import section_responses, stack

# The standard gives it for this rate, and asks for the same response at any other.
K_RATE = 48000
_SHELF_B = 1.53512485958697, -2.69169618940638, 1.19839281085285
_SHELF_A = 1, -1.69065929318241, 0.73248077421585
K_SECTIONS = stack([(*_SHELF_B, *_SHELF_A), (1, -2, 1, 1, -1.99004745483398, 0.99007225036621)])
_ROUNDS = 4
_NUDGE = 1e-6


def k_weighting(rate: float) -> Floats:
    """The filter at `rate`. A low rate would warp the shelf by 0.3 dB, so that is fitted anew."""
    shelf, highpass = carry_over(K_SECTIONS, K_RATE, rate).tolist()
    hz = np.geomspace(100, min(rate, K_RATE) / 2, 64)
    wanted = to_db(section_responses(K_SECTIONS, 2 * np.pi * hz / K_RATE)).sum(axis=0)

    def design(form: Floats) -> Floats:
        return stack([AnalogForm(*form.tolist()).section(), highpass])

    def error(form: Floats) -> Floats:
        got = to_db(section_responses(design(form), 2 * np.pi * hz / rate)).sum(axis=0)
        return np.asarray(got - wanted)

    form = np.array(dataclasses.astuple(AnalogForm.of(shelf)))
    for _ in range(_ROUNDS):
        slopes = [(error(form + nudge) - error(form)) / _NUDGE for nudge in _NUDGE * np.eye(5)]
        form -= np.linalg.lstsq(np.transpose(slopes), error(form))[0]
    return design(form)
