"""The impulse and step responses, as the engine gives them."""

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.chain import Chain
from rtdsp.chain.stage import Notify
from rtdsp.chain.stages.dynamics import Gate
from rtdsp.engine.processor import FixedProcessor
from rtdsp.plots.model import Axis, Style, Subplot, Trace, thinned, time_axis
from rtdsp.plots.subject import Subject

_PROBE = 2.0**-30  # too faint to wake a limiter or a compressor
_SETTLED = 0.004  # of the largest excursion: less than can be seen
_MOST_STEMS = 64


def impulse_response(subject: Subject, notify: Notify) -> Floats:
    """A row for each output."""
    inputs = subject.circuit.inputs
    impulse = np.zeros((subject.ringing_frames(notify), inputs))
    impulse[0] = _PROBE
    # A gate is at rest when it is open, and the probe would not open it.
    chain = Chain(
        each.replace(range=0) if isinstance(each, Gate) else each for each in subject.chain
    )
    return np.asarray(FixedProcessor(chain, subject.rate, inputs).process(impulse).T / _PROBE)


def transient(title: str, rows: Floats, subject: Subject) -> Subplot:
    """Up to a little after the last of `rows` has settled."""
    distance = np.abs(rows - rows[:, -1:]).max(axis=0)
    moving = np.flatnonzero(distance > _SETTLED * distance.max()).max(initial=0)
    rows = rows[:, : max(16, int(1.15 * moving) + 2)]
    axis, times = time_axis(0, rows.shape[1], subject.rate)
    style: Style = "wave" if len(times) > _MOST_STEMS else "stems"
    traces = [
        Trace(*thinned(times, rows[row]), label, color, style)
        for color, (row, label) in enumerate(subject.outputs)
    ]
    return Subplot(
        title, axis, Axis.around("Amplitude", [0, rows.min(), rows.max()], 1e-12), traces
    )
