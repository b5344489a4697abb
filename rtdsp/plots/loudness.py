"""Plots loudness over time."""

from collections.abc import Sequence

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.files.loudness import Loudness
from rtdsp.plots.model import Axis, Picture, Subplot, Trace, thinned
from rtdsp.text import counted, plain

_MOST_PANELS = 12
_DEPTH_LU = 36  # shown below the loudest moment
_LONGEST_IN_SECONDS = 300
_LONGEST_NAME = 36


def over_time(files: Sequence[Loudness]) -> Picture:
    """Returns a panel for each file that has some loudness. The files must have a history."""
    heard = [each for each in files if np.isfinite(each.integrated_lufs)]
    picture = Picture("Loudness by EBU R128", [_panel(each) for each in heard[:_MOST_PANELS]])
    if left_out := len(files) - len(picture.panels):
        why = f"there is room for {_MOST_PANELS}" if heard[_MOST_PANELS:] else "with no loudness"
        picture.notices.append(f"{counted(left_out, 'file')} not drawn: {why}")
    return picture


def _panel(file: Loudness) -> Subplot:
    assert file.history is not None
    seconds, momentary, short_term = file.history.T
    unit, scale = ("s", 1) if file.seconds <= _LONGEST_IN_SECONDS else ("min", 60)
    x = Axis(f"Time ({unit})", 0, file.seconds / scale)
    top = file.max_momentary_lufs
    bottom = max(
        momentary[np.isfinite(momentary)].min(), min(top - _DEPTH_LU, file.integrated_lufs - 12)
    )
    y = Axis.around("Loudness (LUFS)", [bottom, top], 12)

    def points(levels: Floats) -> tuple[Floats, Floats]:
        begun = np.logical_or.accumulate(np.isfinite(levels))
        return thinned(seconds[begun] / scale, np.maximum(levels[begun], y.low))

    integrated = np.full(2, file.integrated_lufs)
    traces = [
        Trace(*points(momentary), "momentary", 5, "thin"),
        Trace(np.array([x.low, x.high]), integrated, f"integrated, {integrated[0]:.1f}", 1),
        Trace(*points(short_term), "short-term", 0),
    ]
    name = plain(file.path or "")
    title = name if len(name) <= _LONGEST_NAME else f"...{name[3 - _LONGEST_NAME :]}"
    return Subplot(title, x, y, [trace for trace in traces if len(trace.x)], wide=True)
