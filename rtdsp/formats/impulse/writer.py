"""Writes a chain as a WAV file of its impulse response."""

from typing import assert_never

import numpy as np
from scipy import signal

from rtdsp.arrays import Floats, from_db
from rtdsp.chain.channels import MAX_CHANNELS
from rtdsp.chain.response_file import MAX_TAPS
from rtdsp.chain.steps import Cascade, Convolution, DelayLine, Matrix
from rtdsp.design.core.sections import section_poles
from rtdsp.errors import PresetError
from rtdsp.formats.common.writing import Linear, Writing, is_linear, wav
from rtdsp.formats.impulse.reader import PATHS

# The tail that is cut off sums to less than this, so the error at any frequency is less too.
_TAIL = from_db(-120)
_DECAY = from_db(-200)
holds = is_linear


def write(writing: Writing) -> bytes:
    steps = list(filter(is_linear, writing.steps))
    length = _longest(steps)
    mixes = any(isinstance(step, Matrix) for step in steps)
    if mixes:
        if writing.inputs * writing.outputs > MAX_CHANNELS:
            raise PresetError(f"a response for every path would take over {MAX_CHANNELS} channels")
        rows = np.vstack([_run(steps, one, length) for one in np.eye(writing.inputs)])
        writing.notices.append(
            "the preset mixes channels, so the file has a response for every path: from the first "
            "input to each output, then from the next"
        )
    else:
        rows = _run(steps, np.ones(writing.inputs), length)
        rows = rows[:1] if (rows == rows[0]).all() else rows
    remaining = np.abs(rows).max(axis=0)[::-1].cumsum()[::-1]
    needed = max(1, int((remaining > _TAIL * min(1, np.abs(rows).max())).sum()))
    if needed > MAX_TAPS:
        raise PresetError(
            f"the response lasts more than {MAX_TAPS:,} samples, the limit; "
            "use a lower --rate, or another format"
        )
    comment = PATHS.format(writing.inputs, writing.outputs) if mixes else ""
    return wav(rows[:, :needed], writing.rate, comment)


def _longest(steps: list[Linear]) -> int:
    """Returns enough frames for the response to die away, or to show that it is too long."""
    late, ringing = 1, 0.0
    for step in steps:
        if isinstance(step, Cascade):
            radius = max(np.abs(section_poles(step.sos)).max(), 0.1)
            ringing += 2 * len(step.sos) + np.log(_DECAY) / np.log(radius)
        elif not isinstance(step, Matrix):
            late += step.frames if isinstance(step, DelayLine) else step.taps.shape[1]
    if late > 2 * MAX_TAPS:
        raise PresetError(f"its delays and responses pass the limit of {MAX_TAPS:,} samples")
    return late + int(min(2 * ringing, 2 * MAX_TAPS))


def _run(steps: list[Linear], levels: Floats, length: int) -> Floats:
    """Returns the output of `steps` for an impulse on each input, of the heights in `levels`."""
    rows = np.outer(levels, signal.unit_impulse(length))
    for step in steps:
        if isinstance(step, Matrix):
            rows = step.gains @ rows
            continue
        own = list(step.channels)
        match step:
            case Cascade():
                rows[own] = signal.sosfilt(step.sos, rows[own])
            case Convolution():
                taps = step.taps[np.arange(len(own)) % len(step.taps)]
                rows[own] = signal.oaconvolve(rows[own], taps, axes=1)[:, :length]
            case DelayLine():
                rows[own] = np.pad(rows[own], ((0, 0), (step.frames, 0)))[:, :length]
            case _:
                assert_never(step)
    return rows
