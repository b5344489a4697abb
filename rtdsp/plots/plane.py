"""The pole-zero panel."""

from collections import Counter

import numpy as np

from rtdsp.arrays import Complexes
from rtdsp.chain.stage import Notify
from rtdsp.chain.transfer import MAX_FACTORED_TAPS, has_transfer, poles_and_zeros
from rtdsp.plots.model import Axis, Subplot, Trace
from rtdsp.plots.subject import Subject
from rtdsp.text import counted

_FARTHEST = 2.5  # a zero beyond this would shrink the unit circle to nothing
_CROWDED = 0.06  # around z = 1, where marks would cover each other


def pole_zero(subject: Subject, notify: Notify) -> list[Subplot]:
    """The whole plane, and a close-up if roots crowd around DC, as low frequencies make them."""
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
