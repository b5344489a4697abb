"""The transfer curve of each stage that is not linear: the level out for each steady level in."""

from collections.abc import Iterator

import numpy as np

from rtdsp.plots.model import Axis, Subplot, Trace
from rtdsp.plots.subject import Subject

_POINTS = 481


def transfer_curves(subject: Subject) -> Iterator[Subplot]:
    for each in subject.metered:
        levels = np.linspace(*each.level_span, _POINTS)
        curves = levels + each.gains_db(levels)
        traces = [Trace(levels, levels, style="guide")]
        for band, (curve, name) in enumerate(zip(curves, each.band_names, strict=True)):
            traces.append(Trace(levels, curve, name, band))
        x = Axis("Steady level in (dBFS)", *each.level_span)
        y = Axis("Level out (dBFS)", x.low, max(x.high, curves.max() + 1))
        yield Subplot(f"{each.stage.type} (stage {each.position + 1})", x, y, traces, legend=True)
