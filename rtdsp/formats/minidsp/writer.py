"""Writes a chain as a miniDSP list of biquads, for one channel."""

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.steps import Cascade
from rtdsp.design.core.sections import section, stack
from rtdsp.errors import PresetError
from rtdsp.formats.common.numbers import spell
from rtdsp.formats.common.writing import Writing, Written

_USUAL_SLOTS = 10


def holds(step: Written) -> bool:
    return isinstance(step, Cascade)


def write(writing: Writing) -> str:
    sos, *others = (_sections(writing, channel) for channel in range(writing.inputs))
    if not all(np.array_equal(sos, other) for other in others):
        raise PresetError(
            "a miniDSP list is for one channel, and this preset's channels differ; "
            "write each with --channel"
        )
    writing.notices.append(
        f"the list is right only on a device that runs at {writing.rate} Hz; --rate sets that"
    )
    if len(sos) > _USUAL_SLOTS:
        writing.notices.append(f"it has {len(sos)} biquads, and many devices take {_USUAL_SLOTS}")
    blocks = []
    for number, (b0, b1, b2, _, a1, a2) in enumerate(sos.tolist(), 1):
        values = {"b0": b0, "b1": b1, "b2": b2, "a1": -a1, "a2": -a2}
        blocks += [f"biquad{number}", *(f"{key}={spell(value)}" for key, value in values.items())]
    return ",\n".join(blocks) + "\n"


def _sections(writing: Writing, channel: int) -> Floats:
    """Returns a channel's biquads. A plain gain is folded into the first, to save a slot."""
    own = [s.sos for s in writing.steps if isinstance(s, Cascade) and channel in s.channels]
    sos = np.vstack([stack([]), *own])
    is_level = ~sos[:, [1, 2, 4, 5]].any(axis=1)
    filters = stack([section([1], [1])]) if is_level.all() else sos[~is_level]
    filters[0, :3] *= sos[is_level, 0].prod()
    return filters
