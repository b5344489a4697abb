"""Assembles the picture of a chain's response, and makes the panels that are not over frequency."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from rtdsp.arrays import Complexes, Floats
from rtdsp.chain.chain import Chain
from rtdsp.chain.metered import at_rest_notice
from rtdsp.chain.stage import Notify
from rtdsp.chain.stages.dynamics import Gate
from rtdsp.chain.transfer import MAX_FACTORED_TAPS, has_transfer, poles_and_zeros
from rtdsp.plots import frequency
from rtdsp.plots.model import Axis, Picture, Style, Subplot, Trace, thinned, time_axis
from rtdsp.plots.subject import Subject
from rtdsp.text import counted

_CURVE_POINTS = 481
_PROBE = 2.0**-30  # This impulse is too small to make a limiter or a compressor act.
_SETTLED = 0.004  # Less than this share of the largest excursion cannot be seen.
_MOST_STEMS = 64
_FARTHEST = 2.5  # Drawing a zero beyond this radius would shrink the unit circle to nothing.
_CROWDED = 0.06  # Within this distance of z = 1, the marks would cover each other.


def overview(subject: Subject, views: Sequence[str]) -> Picture:
    picture = Picture(subject.title, notices=list(subject.circuit.notices))
    if set(views) != {"transfer"}:
        picture.notices += at_rest_notice(subject.metered)
    impulse: Floats | None = None
    for view in dict.fromkeys(views):
        if view == "magnitude":
            picture.panels += [frequency.magnitude(subject), *frequency.passband_details(subject)]
        elif view == "phase":
            picture.panels.append(frequency.phase(subject))
        elif view == "delay":
            picture.panels.append(frequency.group_delay(subject))
        elif view == "poles":
            picture.panels += pole_zero(subject, picture.notices.append)
        elif view == "transfer":
            picture.panels += transfer_curves(subject)
        else:
            if impulse is None:
                impulse = impulse_response(subject, picture.notices.append)
            rows = impulse if view == "impulse" else impulse.cumsum(axis=1)
            picture.panels.append(transient(f"{view.capitalize()} response", rows, subject))
    return picture


def transfer_curves(subject: Subject) -> Iterator[Subplot]:
    """Yields a panel of output level against steady input level, for each nonlinear stage."""
    for each in subject.metered:
        levels = np.linspace(*each.level_span, _CURVE_POINTS)
        curves = levels + each.gains_db(levels)
        traces = [Trace(levels, levels, style="guide")]
        for band, (curve, name) in enumerate(zip(curves, each.band_names, strict=True)):
            traces.append(Trace(levels, curve, name, band))
        x = Axis("Steady level in (dBFS)", *each.level_span)
        y = Axis("Level out (dBFS)", x.low, max(x.high, curves.max() + 1))
        yield Subplot(f"{each.stage.type} (stage {each.position + 1})", x, y, traces, legend=True)


def impulse_response(subject: Subject, notify: Notify) -> Floats:
    """Returns the impulse response as the engine plays it, with a row for each output."""
    from rtdsp.engine.processor import FixedProcessor  # No other view needs the engine.

    inputs = subject.circuit.inputs
    impulse = np.zeros((subject.ringing_frames(notify), inputs))
    impulse[0] = _PROBE
    # A gate is at rest when it is open, and the probe would not open it.
    chain = Chain(
        each.replace(range=0) if isinstance(each, Gate) else each for each in subject.chain
    )
    return np.asarray(FixedProcessor(chain, subject.rate, inputs).process(impulse).T / _PROBE)


def transient(title: str, rows: Floats, subject: Subject) -> Subplot:
    """Returns a panel of `rows` over time, which ends soon after they have all settled."""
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


def pole_zero(subject: Subject, notify: Notify) -> list[Subplot]:
    """Returns a panel of the z-plane, and a close-up as well if roots crowd together near DC."""
    found = [(np.zeros(0, dtype=np.complex128),) * 2]
    for stage in subject.chain:
        if stage.enabled and has_transfer(stage):
            if roots := poles_and_zeros(stage, subject.rate, MAX_FACTORED_TAPS):
                found.append(roots)
            elif stage.type != "delay":
                notify(f"{stage.type}: too long to factor, so its zeros are not drawn")
    if subject.metered:
        notify("a stage that is not linear has no poles or zeros to draw")
    poles, zeros = (np.concatenate(each) for each in zip(*found, strict=True))
    near = zeros[np.abs(zeros) <= _FARTHEST]
    if len(near) < len(zeros):
        notify(f"{counted(len(zeros) - len(near), 'zero')} beyond radius {_FARTHEST} not drawn")
    reach = 1.25 * max(np.abs(near.real).max(initial=1), np.abs(near.imag).max(initial=1))
    panels = [_plane("Poles (x) and zeros (o)", poles, near, 0, reach)]
    distances = np.abs(np.unique(np.append(poles, near).round(9)) - 1)
    crowd = distances[distances < _CROWDED]
    if len(crowd) > 1:
        panels.append(_plane("Close to z = 1", poles, near, 1, 1.25 * crowd.max()))
    return panels


def _plane(title: str, poles: Complexes, zeros: Complexes, middle: float, reach: float) -> Subplot:
    poles, zeros = (each[np.abs(each - middle) < 1.5 * reach] for each in (poles, zeros))
    circle = np.exp(1j * np.linspace(-1, 1, 361) * (2 * reach if middle else np.pi))
    traces = [
        Trace(circle.real, circle.imag, style="guide"),
        Trace(zeros.real, zeros.imag, color=0, style="zeros"),
        Trace(poles.real, poles.imag, color=1, style="poles"),
    ]
    x, y = Axis("Real part", middle - reach, middle + reach), Axis("Imaginary part", -reach, reach)
    notes = [
        (root.real, root.imag, text) for root, text in (_repeats(poles) | _repeats(zeros)).items()
    ]
    return Subplot(title, x, y, traces, notes=notes, square=True)


def _repeats(roots: Complexes) -> dict[complex, str]:
    counts = Counter(roots.round(9).tolist())
    return {root: str(count) for root, count in counts.items() if count > 1}
