"""Clamps each sample to a range, and then bends it by a cubic if the clipper is soft."""

from rtdsp.engine.kernels.decibels import to_db
from rtdsp.engine.kernels.memory import advance, view
from rtdsp.engine.layout.units import UnitData
from rtdsp.engine.native.struct import Doubles
from rtdsp.engine.units.nonlinear.clipper import ClipperData


def run_clipper(unit: UnitData, buffer: Doubles, scratch: Doubles, frames: int) -> None:
    stride, peak_in, peak_out = unit.stride, 0.0, 0.0
    for index in range(unit.count):
        data = view(ClipperData, unit.structures)[index]
        samples, limit, cubic = advance(buffer, data.channel), data.input_limit, data.cubic
        for frame in range(frames):
            sample = samples[frame * stride]
            clamped = min(max(sample, -limit), limit)
            samples[frame * stride] = clipped = clamped - cubic * clamped * clamped * clamped
            peak_in, peak_out = max(peak_in, abs(sample)), max(peak_out, abs(clipped))
    unit.readings.level = peak_in
    if peak_out < peak_in:
        unit.readings.reduction = to_db(peak_in / peak_out)
