"""Turns a take into a calibrated response on the fitting grid, and into text that REW reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from rtdsp.arrays import Floats
from rtdsp.design.fir.fir import from_curve
from rtdsp.fitting.curve import Curve, average, grid
from rtdsp.measuring import bands
from rtdsp.measuring.take import Take
from rtdsp.text import plain

FORMAT_VERSION = 1
_PADDED_SECONDS = 16  # This makes the FFT's bins finer than the grid, even at 20 Hz.


@dataclass(frozen=True, eq=False)
class MeasuredResponse:
    curve: Curve
    degrees: Floats  # the phase, without the delay before the arrival
    impulse: Floats


def response_of(take: Take, microphone: Curve | None) -> MeasuredResponse:
    hz, impulse = grid(*take.band), take.impulse
    size = 2 * fft.next_fast_len(_PADDED_SECONDS * take.rate // 2, real=True)
    spectrum = fft.rfft(impulse, size)
    curve = Curve(hz, bands.spectrum_db(spectrum, take.rate, hz))
    if microphone:
        curve = curve.calibrated(microphone)
        # A microphone is minimum phase, so its magnitude response determines its phase too.
        points = np.column_stack([microphone.hz, -microphone.db])
        undo = from_curve(points, 2 * take.rate, True, take.rate)
        impulse = signal.fftconvolve(impulse, undo)[: len(impulse)]
        spectrum = fft.rfft(impulse, size)
    bins = np.round(hz * size / take.rate).astype(int)
    on_time = spectrum[bins] * np.exp(2j * np.pi * bins * take.arrival / size)
    return MeasuredResponse(curve, np.degrees(np.angle(on_time)), impulse)


def mean_curve(curves: Sequence[Curve]) -> Curve:
    """Returns the power average. In a complex average, the positions would cancel each other."""
    hz = min((curve.hz for curve in curves), key=len)
    return Curve(hz, average([curve.at(hz) for curve in curves]))


def as_text(curve: Curve, degrees: Floats | None, facts: Mapping[str, str]) -> str:
    """Formats a curve as REW does: comments that begin with `*`, then a row for each frequency."""
    header = [
        "Measurement data measured by rtdsp",
        f"Format version: {FORMAT_VERSION}",
        *(f"{name}: {plain(fact)}" for name, fact in facts.items()),
        "Levels: the gain from output to input, not calibrated in dB SPL",
        "Frequency Step: 1%, with the power averaged over each step",
        "",
        "Freq(Hz) SPL(dB)" + ("" if degrees is None else " Phase(degrees)"),
    ]
    columns = [curve.hz, curve.db] if degrees is None else [curve.hz, curve.db, degrees]
    rows = (" ".join(f"{value:z.3f}" for value in row) for row in zip(*columns, strict=True))
    return "\n".join([*(f"* {line}".rstrip() for line in header), *rows, ""])
