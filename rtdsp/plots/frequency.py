"""Panels over frequency: magnitude, phase and group delay."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import SILENCE_DB, Complexes, Floats, to_db
from rtdsp.chain.chain import Chain
from rtdsp.chain.stages.classical import Spec
from rtdsp.chain.steps import Parallel
from rtdsp.design.classical.specification import Requirement
from rtdsp.design.core.sections import section_responses
from rtdsp.plots.model import Axis, Region, Subplot, Trace
from rtdsp.plots.subject import Subject

_PHASE_AXIS = Axis("Phase (degrees)", -200, 200, step=90)
_DEPTH_DB = 90  # shown below the peak, unless a stage asks for more attenuation
_FAR_DB = 1000  # A forbidden region ends here, well outside any picture.


def magnitude(subject: Subject) -> Subplot:
    hz, levels = subject.response.hz, subject.response.db
    curves = [Trace(hz, levels[row], label, n) for n, (row, label) in enumerate(subject.outputs)]
    bands = _bands(subject)
    wanted = [getattr(stage, "attenuation", None) or 0 for stage in subject.chain if stage.enabled]
    depth = max(wanted, default=0) + 30 if bands else max([_DEPTH_DB - 30, *wanted]) + 30
    # A narrow notch is infinitely deep, and must not squash the rest of the curve.
    evenly = np.geomspace(hz[0], hz[-1], 500)
    typical = min(np.percentile(np.interp(evenly, hz, curve.y), 1) for curve in curves)
    floor = max(levels.min(), typical - 30, levels.max() - depth)
    parts = list(_parts(subject))
    limits = [floor, levels.max(), *(-band.limit - 10 for band in bands if not band.passes)]
    if abs(levels.max()) < 40:
        limits.append(0)
    axis = Axis.around("Gain (dB)", limits + [part.y.max() for part in parts], 6)
    regions = [_forbidden(band) for band in bands]
    title = "Magnitude at rest" if subject.metered else "Magnitude"
    return Subplot(title, subject.frequency_axis, axis, parts + curves, regions, wide=True)


def passband_details(subject: Subject) -> list[Subplot]:
    """Returns a close-up of a `spec` stage's passband, whose ripple is otherwise too fine."""
    panels = []
    whole = subject.frequency_axis
    for stage in _specs(subject)[:1]:
        bands = [band for band in stage._specification().bands(subject.rate) if band.passes]
        low, high = max(bands[0].low, whole.low), min(bands[-1].high, whole.high)
        if low < high:
            margin = (high / low) ** 0.1
            x = Axis(whole.unit, max(low / margin, whole.low), min(high * margin, whole.high), True)
            hz = np.geomspace(x.low, x.high, 3000)
            y = Axis("Gain (dB)", -2 * stage.ripple, 0.5 * stage.ripple)
            regions = [_forbidden(band) for band in bands]
            panels.append(
                Subplot("Passband", x, y, [Trace(hz, _alone(stage, hz, subject))], regions)
            )
    return panels


def phase(subject: Subject) -> Subplot:
    response = subject.response
    values = subject.without_latency(response.values, response.hz)
    traces = [
        phase_trace(response.hz, values[row], label, color)
        for color, (row, label) in enumerate(subject.outputs)
    ]
    title = "Phase, less the latency" if subject.circuit.latency else "Phase"
    return Subplot(title, subject.frequency_axis, _PHASE_AXIS, traces)


def in_view(values: Complexes) -> NDArray[np.bool_]:
    """Marks where enough gets through for phase and delay to be drawn. The rest is clutter."""
    levels = to_db(values)
    return np.asarray(levels > max(levels.max() - _DEPTH_DB, SILENCE_DB))


def phase_trace(hz: Floats, values: Complexes, label: str, color: int) -> Trace:
    degrees = np.where(in_view(values), np.degrees(np.angle(values)), np.nan)
    # Rounding alone decides whether an exact inversion is +180 or -180, so it is drawn as +180.
    degrees[degrees < -179.9999] = 180
    wraps = np.flatnonzero(np.abs(np.diff(degrees)) > 170) + 1
    return Trace(np.insert(hz, wraps, hz[wraps]), np.insert(degrees, wraps, np.nan), label, color)


def group_delay(subject: Subject) -> Subplot:
    response = subject.response
    delays = np.where(in_view(response.values), response.group_delay_ms, np.nan)
    heard = delays[response.db > response.db.max() - 50]
    traces = [
        Trace(response.hz, delays[row], label, color)
        for color, (row, label) in enumerate(subject.outputs)
    ]
    axis = Axis.around("Delay (ms)", np.append(heard, 0), 1000 / subject.rate)
    return Subplot("Group delay", subject.frequency_axis, axis, traces)


def _specs(subject: Subject) -> list[Spec]:
    return [
        stage
        for stage in subject.chain
        if isinstance(stage, Spec) and stage.enabled and not stage._idle_above_nyquist(subject.rate)
    ]


def _bands(subject: Subject) -> list[Requirement]:
    return [
        band for stage in _specs(subject) for band in stage._specification().bands(subject.rate)
    ]


def _forbidden(band: Requirement) -> Region:
    levels = (-_FAR_DB, -band.limit) if band.passes else (-band.limit, _FAR_DB)
    return Region(band.low, band.high, *levels)


def _alone(stage: Spec, hz: Floats, subject: Subject) -> Floats:
    return to_db(Chain([stage.replace(channels=None)]).response(hz, subject.rate))


def _parts(subject: Subject) -> Iterator[Trace]:
    """Yields a trace for each band of a parallel bank, and for each `spec` stage on its own."""
    hz, color = subject.response.hz, len(subject.outputs)
    for step in subject.circuit.steps:
        if isinstance(step, Parallel):
            bands = section_responses(step.bands, 2 * np.pi * hz / subject.rate)
            for band, gain in zip(bands, step.gains, strict=True):
                if gain:
                    yield Trace(hz, to_db(1 + gain * band), "each band alone", color, "thin")
    if len(subject.chain) > 1:
        for stage in _specs(subject):
            yield Trace(hz, _alone(stage, hz, subject), "spec alone", color + 1, "thin")
