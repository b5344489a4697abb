"""Delay lines and the mixer."""

from rtdsp.engine.kernels.memory import advance, view
from rtdsp.engine.kernels.samples import copy
from rtdsp.engine.layout.units import DelayData, MixerRow, UnitData
from rtdsp.engine.native.struct import Doubles


def run_delay(unit: UnitData, buffer: Doubles, scratch: Doubles, frames: int) -> None:
    stride = unit.stride
    for index in range(unit.count):
        delay = view(DelayData, unit.structures)[index]
        samples, line = advance(buffer, delay.channel), delay.line
        position, length = delay.position, delay.length
        for frame in range(frames):
            samples[frame * stride], line[position] = line[position], samples[frame * stride]
            position = position + 1 if position + 1 < length else 0
        delay.position = position


def run_mixer(unit: UnitData, buffer: Doubles, scratch: Doubles, frames: int) -> None:
    inputs, outputs = unit.stride, unit.count
    copy(buffer, scratch, frames * inputs)
    for i in range(frames * outputs):
        buffer[i] = 0.0
    for output in range(outputs):
        row = view(MixerRow, unit.structures)[output]
        for term in range(row.count):
            source, gain = row.sources[term], row.gains[term]
            for frame in range(frames):
                buffer[frame * outputs + output] += gain * scratch[frame * inputs + source]
