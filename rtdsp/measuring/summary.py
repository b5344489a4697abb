"""Summarizes one speaker's takes over all the microphone positions."""

from collections.abc import Sequence
from dataclasses import dataclass

from scipy import signal

from rtdsp.fitting.curve import Curve
from rtdsp.fitting.goal import within
from rtdsp.fitting.room import TRANSITION_HZ
from rtdsp.measuring.response import mean_curve
from rtdsp.measuring.stimulus import Band
from rtdsp.measuring.take import Take

# Each is a frequency range in which ripple is measured, and its smoothing in octaves.
_RIPPLE_BANDS = ((30.0, TRANSITION_HZ, 1 / 12), (TRANSITION_HZ, 10_000.0, 1 / 3))
_ROLL_OFF_DB = 12


@dataclass(frozen=True)
class Summary:
    takes: Sequence[Take]
    curves: Sequence[Curve]  # one for each take
    mean: Curve
    before: Curve | None  # the mean without the chain
    band: Band
    trusted: Band
    ripples: list[float | None]  # in the bass and above it; None where the speaker does not play
    ripples_before: list[float | None]
    distortion: tuple[float, float] | None  # the highest, in percent, and its frequency


def summarize(takes: Sequence[Take], curves: Sequence[Curve], before: Sequence[Curve]) -> Summary:
    mean, mean_before = mean_curve(curves), mean_curve(before) if before else None
    playing = _playing(mean_before or mean)
    return Summary(
        takes=takes,
        curves=curves,
        mean=mean,
        before=mean_before,
        band=_common([take.band for take in takes]),
        trusted=_common([take.trusted for take in takes]),
        ripples=_ripples(mean, playing),
        ripples_before=_ripples(mean_before, playing),
        distortion=max(filter(None, (take.worst_distortion for take in takes)), default=None),
    )


def _common(bands: Sequence[Band]) -> Band:
    return max(low for low, _ in bands), min(high for _, high in bands)


def _playing(curve: Curve) -> Band:
    """Returns the range between the speaker's roll-offs, which must not count as ripple."""
    broad, fine = curve.smoothed(2), curve.smoothed(1 / 3)
    hz = fine.hz[fine.db > broad.db.max() - _ROLL_OFF_DB]
    return hz[0], hz[-1]


def _ripples(curve: Curve | None, playing: Band) -> list[float | None]:
    """Returns each range's RMS deviation from a straight line, to ignore a house curve's tilt."""
    ripples: list[float | None] = []
    for start, stop, octaves in _RIPPLE_BANDS:
        low, high = _common([(start, stop), playing])
        if curve is None or high < 1.5 * low:
            ripples.append(None)
        else:
            smoothed = curve.smoothed(octaves)
            ripples.append(float(signal.detrend(smoothed.db[within(smoothed.hz, low, high)]).std()))
    return ripples
