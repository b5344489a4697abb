"""Plots the measured in-room responses of speakers."""

from collections.abc import Mapping

import numpy as np

from rtdsp.fitting.curve import Curve, ramp, smooth_power
from rtdsp.fitting.room import TRANSITION_HZ
from rtdsp.measuring.summary import Summary
from rtdsp.plots.model import Axis, Picture, Subplot, Trace
from rtdsp.text import counted, plain

_BASS_OCTAVES, _TREBLE_OCTAVES = 1 / 24, 1 / 6
_DEPTH_DB, _LEAST_SPAN_DB = 40, 20
_MEASURED, _BEFORE, _DISTORTION = 0, 1, 3  # colors


def responses(name: str, speakers: Mapping[str, Summary], *, details: bool) -> Picture:
    """`details` adds what is too fine for a terminal: each position, distortion and noise."""
    shown = {speaker: _traces(summary, details) for speaker, summary in speakers.items()}
    levels = np.concatenate([trace.y for traces in shown.values() for trace in traces])
    y = Axis.around("Gain (dB)", np.maximum(levels, levels.max() - _DEPTH_DB), _LEAST_SPAN_DB)
    picture = Picture(f"Measurement: {plain(name)}")
    for speaker, summary in speakers.items():
        title = f"Speaker {speaker}".rstrip() + f", {counted(len(summary.takes), 'position')}"
        picture.panels.append(Subplot(title, _hz(summary), y, shown[speaker], wide=True))
    if details:
        picture.panels += [_distortion(speaker, summary) for speaker, summary in speakers.items()]
    return picture


def _hz(summary: Summary) -> Axis:
    return Axis("Frequency (Hz)", *summary.band, log=True)


def _traces(summary: Summary, details: bool) -> list[Trace]:
    several = len(summary.curves) > 1
    traces = []
    if summary.before:
        traces.append(_trace(summary.before, "before", _BEFORE))
    elif details and several:
        traces += [_trace(curve, "each position", guide=True) for curve in summary.curves]
    label = "after" if summary.before else "average" if several else "measured"
    return [*traces, _trace(summary.mean, label, _MEASURED)]


def _trace(curve: Curve, label: str, color: int = 0, *, guide: bool = False) -> Trace:
    treble = ramp(curve.hz, TRANSITION_HZ / 2, 4 * TRANSITION_HZ)
    octaves = _BASS_OCTAVES + treble * (_TREBLE_OCTAVES - _BASS_OCTAVES)
    levels = smooth_power(curve.hz, curve.db, octaves)
    return Trace(curve.hz, levels, label, color, "guide" if guide else "line")


def _distortion(speaker: str, summary: Summary) -> Subplot:
    """Plots the distortion and the noise of the take at the first position."""
    take = summary.takes[0]
    traces = [Trace(take.hz, take.noise_db - take.level_db, "noise", style="guide")]
    if np.isfinite(harmonics := take.distortion_db - take.level_db).any():
        traces.append(Trace(take.hz, harmonics, "harmonics 2 to 5", _DISTORTION, "dots"))
    title = f"Distortion and noise{', ' * bool(speaker)}{speaker}"
    y = Axis("Against the response (dB)", -90, 15)  # with room for the legend
    return Subplot(title, _hz(summary), y, traces, legend=True)
