"""Runs a plan over a chunk, and crossfades from one plan to the next."""

import numpy as np

from rtdsp.engine.kernels.jit import inline, kernel
from rtdsp.engine.kernels.memory import acquire, compare_and_swap, view, word
from rtdsp.engine.kernels.samples import copy, copy_channel, smooth_step
from rtdsp.engine.kernels.system import FLUSH_SUBNORMALS, call_c, float_mode, set_float_mode
from rtdsp.engine.layout.plan import (
    METER_SLOTS,
    WAITING,
    Handover,
    Meters,
    PlanData,
    Runner,
    Segment,
    UnitList,
)
from rtdsp.engine.layout.units import NO_METER, STATE_ROWS, MeterReading, UnitData
from rtdsp.engine.native.struct import Doubles


@inline
def run_inner(unit: UnitData, samples: Doubles, scratch: Doubles, frames: int) -> None:
    """Runs a unit that lies inside another, unless it is empty."""
    if unit.count:
        call_c(unit.kernel, (unit, samples, scratch, frames))


@inline
def next_batch(unit: UnitData, done: int, count: int, catch_up: float) -> tuple[int, float]:
    """How many of the next `count` frames to take, and the catch-up attack for them, or 0.

    A batch ends where catching up does, so that the result does not depend on the chunk's length.
    """
    if done < unit.frames_until_audible and catch_up:
        return min(count, unit.frames_until_audible - done), catch_up
    return count, 0.0


@kernel
def _set(reading: MeterReading, reduction: float, level: float) -> None:
    reading.reduction, reading.level = reduction, level


@kernel
def _run_units(runner: Runner, units: UnitList, buffer: Doubles, frames: int) -> None:
    for index in range(units.count):
        unit = units.units[index]
        for each in range(unit.reading_count):
            _set(unit.readings[each], 0.0, 0.0)
        call_c(unit.kernel, (unit, buffer, runner.scratch, frames))
        runner.lowest_gain = min(runner.lowest_gain, unit.gain)
        for each in range(0 if unit.first_meter == NO_METER else unit.reading_count):
            slot = runner.meters.present[min(unit.first_meter + each, METER_SLOTS - 1)]
            new = unit.readings[each]
            _set(slot, max(slot.reduction, new.reduction), max(slot.level, new.level))


@kernel
def _age_meters(meters: Meters, count: int, frames: int) -> None:
    # A slot that the plan before did not use may hold stale readings.
    for slot in range(meters.count, count):
        _set(meters.present[slot], 0.0, 0.0)
        _set(meters.previous[slot], 0.0, 0.0)
    meters.count = count
    if meters.elapsed >= meters.window:
        for slot in range(count):
            _set(meters.previous[slot], meters.present[slot].reduction, meters.present[slot].level)
            _set(meters.present[slot], 0.0, 0.0)
        meters.elapsed = 0
    meters.elapsed += frames


@kernel
def _crossfade(runner: Runner, plan: PlanData, segment: Segment, frames: int) -> None:
    new, old = runner.buffer, runner.old_buffer
    inputs, outputs = segment.inputs, segment.outputs
    copy(new, old, frames * inputs)
    if segment.fades_input and plan.elapsed < plan.fade:
        for frame in range(frames):
            weight = smooth_step((plan.elapsed + frame) / plan.fade)
            for i in range(frame * inputs, (frame + 1) * inputs):
                new[i] *= weight
    for index in range(segment.new.count):
        segment.new.units[index].frames_until_audible = plan.warm_up + plan.fade // 2 - plan.elapsed
    _run_units(runner, segment.old, old, frames)
    _run_units(runner, segment.new, new, frames)
    for frame in range(frames):
        weight = smooth_step((plan.elapsed + frame - plan.warm_up) / plan.fade)
        if weight < 1:
            for i in range(frame * outputs, (frame + 1) * outputs):
                new[i] = old[i] + weight * (new[i] - old[i])


@kernel
def _copy_state(handover: Handover) -> None:
    source, target = view(np.int64, handover.source), view(np.int64, handover.target)
    copy_channel(source, handover.source_stride, target, handover.target_stride, handover.count)


@kernel
def _convert_state(handover: Handover) -> None:
    source, target = view(np.float64, handover.source), view(np.float64, handover.target)
    for row in range(STATE_ROWS):
        total = 0.0
        for column in range(STATE_ROWS):
            total += (
                handover.matrix[row * STATE_ROWS + column] * source[column * handover.source_stride]
            )
        target[row * handover.target_stride] = total


@kernel
def _take_waiting_plan(runner: Runner) -> None:
    mailbox = word(runner.plans, "newest")
    newest = acquire(mailbox)
    # If a newer plan has just replaced this one, the swap fails, and the next chunk takes that.
    if newest & WAITING and compare_and_swap(mailbox, newest, newest - WAITING):
        runner.plans.playing = newest - WAITING
        plan = view(PlanData, runner.plans.playing)
        for index in range(plan.handover_count):
            handover = plan.handovers[index]
            if handover.converts:
                _convert_state(handover)
            else:
                _copy_state(handover)


@kernel
def run_chunk(runner: Runner, frames: int) -> None:
    """Runs `runner.buffer` through the plan. Files, `Processor` and live sound all come here."""
    plan = view(PlanData, runner.plans.playing)
    if plan.elapsed >= plan.warm_up + plan.fade:
        _take_waiting_plan(runner)
        plan = view(PlanData, runner.plans.playing)
    runner.lowest_gain = 1.0
    _age_meters(runner.meters, plan.meter_count, frames)
    callers_mode = float_mode()
    set_float_mode(callers_mode | FLUSH_SUBNORMALS)
    if plan.elapsed >= plan.warm_up + plan.fade:
        _run_units(runner, plan.units, runner.buffer, frames)
    else:
        for index in range(plan.segment_count):
            segment = plan.segments[index]
            if segment.fades:
                _crossfade(runner, plan, segment, frames)
            else:
                _run_units(runner, segment.new, runner.buffer, frames)
        plan.elapsed += frames
    set_float_mode(callers_mode)
