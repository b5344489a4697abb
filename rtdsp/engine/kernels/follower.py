"""The dynamics of LSP, Calf and CamillaDSP: each band's detectors find its gain, which is applied.

The bands are either filtered and summed, or made by shelving filters whose gains move. Those are
Zavalishin's state-variable filters, which stay stable however quickly they are retuned.
"""

from rtdsp.engine.kernels.decibels import from_decibels
from rtdsp.engine.kernels.follower_detector import detect
from rtdsp.engine.kernels.jit import inline, kernel
from rtdsp.engine.kernels.memory import advance, view
from rtdsp.engine.kernels.run import next_batch, run_inner
from rtdsp.engine.kernels.samples import copy
from rtdsp.engine.kernels.vectors import load, splat, store
from rtdsp.engine.layout.units import UnitData
from rtdsp.engine.native.struct import Doubles
from rtdsp.engine.native.target import LANES
from rtdsp.engine.units.nonlinear._banded import BATCH_FRAMES
from rtdsp.engine.units.nonlinear.follower import SHELF_SECTIONS, FollowerBandData, FollowerData


@inline
def _gains_db(band: FollowerBandData, nth: int) -> Doubles:
    """The band's gain at each frame, for the `nth` of the unit's channels."""
    return band.detectors[band.detector_of_channel[nth]].values


@kernel
def _amplitudes(db: Doubles, offset: float, target: Doubles, frames: int) -> None:
    for frame in range(0, frames, LANES):
        store(target, frame, from_decibels(load(db, frame, LANES) + splat(offset, LANES)))


@kernel
def _add_band(
    data: FollowerData,
    band: FollowerBandData,
    samples: Doubles,
    stride: int,
    frames: int,
    keep: float,
) -> None:
    """Adds the band in `data.work`, at its gains, to `keep` times what `samples` holds."""
    gains, dry = data.gains, band.dry
    for nth in range(data.channel_count):
        if nth == 0 or band.detector_count > 1:
            _amplitudes(_gains_db(band, nth), band.makeup, gains, frames)
        channel = data.channels[nth]
        x, y = advance(data.work, channel), advance(samples, channel)
        for frame in range(frames):
            y[frame * stride] = keep * y[frame * stride] + (dry + gains[frame]) * x[frame * stride]
        if data.feedback:
            data.last_output[channel] *= gains[0] / band.wet


@kernel
def _shelve(
    data: FollowerData, band: FollowerBandData, nth: int, y: Doubles, stride: int, frames: int
) -> None:
    """Runs a high shelf. `data.gains` has the fourth root of each section's gain, by frame."""
    state, dampings = advance(band.shelf_state, 2 * SHELF_SECTIONS * nth), data.shelf_dampings
    for frame in range(frames):
        rise, sample = data.gains[frame], y[frame * stride]
        tuning, middle = band.shelf_tuning * rise, rise * rise
        for section in range(SHELF_SECTIONS):
            damping, first, second = dampings[section], state[2 * section], state[2 * section + 1]
            scale = 1 / (1 + tuning * (damping + tuning))
            high = (sample - ((damping + tuning) * first + second)) * scale
            mid = first + tuning * high
            low = second + tuning * mid
            state[2 * section], state[2 * section + 1] = mid + tuning * high, low + tuning * mid
            sample = low + middle * (damping * mid + middle * high)
        y[frame * stride] = sample


@kernel
def _join_by_shelves(data: FollowerData, samples: Doubles, stride: int, frames: int) -> None:
    gains, exponent = data.gains, 1 / (4 * SHELF_SECTIONS)
    for nth in range(data.channel_count):
        channel = data.channels[nth]
        x, y = advance(data.input, channel), advance(samples, channel)
        for index in range(1, data.band_count):
            below, band = data.bands[index - 1], data.bands[index]
            lower, upper = _gains_db(below, nth), _gains_db(band, nth)
            for frame in range(frames):
                gains[frame] = exponent * (upper[frame] - lower[frame])
            _amplitudes(gains, exponent * (band.makeup - below.makeup), gains, frames)
            _shelve(data, band, nth, y, stride, frames)
        lowest = data.bands[0]
        _amplitudes(_gains_db(lowest, nth), lowest.makeup, gains, frames)
        for frame in range(frames):
            y[frame * stride] = gains[frame] * y[frame * stride] + lowest.dry * x[frame * stride]


def run_follower(unit: UnitData, buffer: Doubles, scratch: Doubles, frames: int) -> None:
    data, stride = view(FollowerData, unit.structures), unit.stride
    done = 0
    while done < frames:
        count = min(frames - done, 1 if data.feedback else BATCH_FRAMES)
        count, catch_up = next_batch(unit, done, count, data.catch_up_attack)
        samples = advance(buffer, done * stride)
        for index in range(data.band_count):
            band = data.bands[index]
            copy(data.last_output if data.feedback else samples, data.work, count * stride)
            run_inner(band.side_chain, data.work, scratch, count)
            run_inner(band.side_chain_delay, data.work, scratch, count)
            for each in range(band.detector_count):
                detect(
                    band,
                    band.detectors[each],
                    data.work,
                    stride,
                    count,
                    catch_up,
                    unit.readings[index],
                )
        copy(samples, data.last_output, stride)
        run_inner(data.lookahead, samples, scratch, count)
        copy(samples, data.input, count * stride)
        if data.by_shelves:
            _join_by_shelves(data, samples, stride, count)
        else:
            for index in range(data.band_count):
                copy(data.input, data.work, count * stride)
                run_inner(data.bands[index].filter, data.work, scratch, count)
                _add_band(data, data.bands[index], samples, stride, count, 1.0 if index else 0.0)
        done += count
