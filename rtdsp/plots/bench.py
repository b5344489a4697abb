"""Plots a test signal's input and output, and the measured response against the designed one."""

import dataclasses

import numpy as np

from rtdsp.arrays import to_db
from rtdsp.chain.metered import at_rest_notice
from rtdsp.plots import frequency
from rtdsp.plots.model import Axis, Picture, Subplot, Trace, thinned, time_axis
from rtdsp.plots.subject import Subject
from rtdsp.plots.trials import Trial

_SIDES = ("Input", "Output")
_SPECTRUM_DEPTH_DB = 100


def bench(subject: Subject, trial: Trial, channel: int) -> Picture:
    panels = [*_waveforms(subject, trial), *_spectra(subject, trial)]
    panels += _responses(subject, trial, channel)
    which = f", channel {channel + 1}" if subject.circuit.outputs > 1 else ""
    notices = subject.circuit.notices + at_rest_notice(subject.metered)
    return Picture(subject.title + which, panels, notices)


def _waveforms(subject: Subject, trial: Trial) -> list[Subplot]:
    time, times = time_axis(trial.first, len(trial.signals[0]), subject.rate)
    peak = max(np.abs(each).max() for each in trial.signals)
    level = Axis.around("Amplitude (full scale 1)", [-peak, peak], 1e-6)
    return [
        Subplot(side, time, level, [Trace(*thinned(times, signal), color=color, style="wave")])
        for color, (side, signal) in enumerate(zip(_SIDES, trial.signals, strict=True))
    ]


def _spectra(subject: Subject, trial: Trial) -> list[Subplot]:
    axis, hz = subject.frequency_axis, trial.spectrum_hz
    # Each narrow slice of the frequency axis is drawn at the level of its loudest bin.
    starts = np.unique(
        np.searchsorted(hz, np.geomspace(axis.low, axis.high, 2000)).clip(1, len(hz) - 1)
    )
    end = min(starts[-1] + 1, len(hz))
    levels = [to_db(np.maximum.reduceat(each[:end], starts)) for each in trial.spectra]
    top = max(each.max() for each in levels)
    level = Axis("Level (dBFS)", top - _SPECTRUM_DEPTH_DB, top + 8)
    return [
        Subplot(
            f"{side} spectrum", axis, level, [Trace(hz[starts], curve, color=color, style="wave")]
        )
        for color, (side, curve) in enumerate(zip(_SIDES, levels, strict=True))
    ]


def _responses(subject: Subject, trial: Trial, channel: int) -> list[Subplot]:
    hz = subject.response.hz
    designed = subject.without_latency(subject.response.values[channel], hz)
    gains = [
        Trace(hz, to_db(designed), "designed", 2),
        Trace(trial.hz, to_db(trial.measured), "measured", 1, "dots"),
    ]
    heard = frequency.in_view(np.append(designed, trial.measured))[len(designed) :]
    phases = [
        frequency.phase_trace(hz, designed, "designed", 2),
        Trace(trial.hz[heard], np.degrees(np.angle(trial.measured[heard])), "measured", 1, "dots"),
    ]
    return [
        dataclasses.replace(frequency.magnitude(subject), traces=gains, wide=False),
        dataclasses.replace(frequency.phase(subject), traces=phases),
    ]
