"""Compressors, gates and dynamic equalizer bands.

For each band, the input is filtered, a detector turns its level into a gain, and the band is added
to the output at that gain. The filters and the look-ahead delay are inner units.
"""

from rtdsp.engine.kernels.dynamics_detector import detect
from rtdsp.engine.kernels.jit import inline
from rtdsp.engine.kernels.memory import advance, view
from rtdsp.engine.kernels.run import next_batch, run_inner
from rtdsp.engine.kernels.samples import copy
from rtdsp.engine.kernels.vectors import load, splat, store, zip_high, zip_low
from rtdsp.engine.layout.units import UnitData
from rtdsp.engine.native.struct import Doubles
from rtdsp.engine.native.target import LANES
from rtdsp.engine.units.nonlinear._banded import BATCH_FRAMES
from rtdsp.engine.units.nonlinear.dynamics import DynamicsBandData, DynamicsData


@inline
def _scale(samples: Doubles, stride: int, channel: int, gains: Doubles, frames: int) -> None:
    """Multiplies one channel by `gains`. Mono and stereo go in vectors, but for the remainder."""
    vectored, unity = frames - frames % LANES if stride <= 2 else 0, splat(1.0, LANES)
    for frame in range(0, vectored, LANES):
        gain, low = load(gains, frame, LANES), frame * stride
        if stride == 1:
            store(samples, low, gain * load(samples, low, LANES))
        else:
            left, right, high = unity if channel else gain, gain if channel else unity, low + LANES
            store(samples, low, zip_low(left, right) * load(samples, low, LANES))
            store(samples, high, zip_high(left, right) * load(samples, high, LANES))
    for frame in range(vectored, frames):
        samples[frame * stride + channel] *= gains[frame]


@inline
def _apply(
    data: DynamicsData,
    band: DynamicsBandData,
    target: Doubles,
    stride: int,
    frames: int,
    keep: float,
) -> None:
    """Adds the band, at its gains, to `keep` times what `target` holds."""
    for index in range(band.detector_count):
        detector = band.detectors[index]
        gains = detector.values
        for place in range(detector.channel_count):
            channel = detector.channels[place]
            if not data.splits:
                _scale(target, stride, channel, gains, frames)
                continue
            x, y = advance(data.band_signal, channel), advance(target, channel)
            for frame in range(frames):
                y[frame * stride] = keep * y[frame * stride] + gains[frame] * x[frame * stride]


def run_dynamics(unit: UnitData, buffer: Doubles, scratch: Doubles, frames: int) -> None:
    data, stride = view(DynamicsData, unit.structures), unit.stride
    done = 0
    while done < frames:
        count = min(frames - done, BATCH_FRAMES)
        count, catch_up = next_batch(unit, done, count, data.catch_up_attack)
        samples = advance(buffer, done * stride)
        if data.splits:
            copy(samples, data.input, count * stride)
        for index in range(data.band_count):
            band, reading = data.bands[index], unit.readings[index]
            signal = key = data.band_signal if data.splits else samples
            if data.splits:
                copy(data.input, signal, count * stride)
                run_inner(band.filter, signal, scratch, count)
            if band.side_chain.count:
                key = data.key_signal
                copy(signal, key, count * stride)
                run_inner(band.side_chain, key, scratch, count)
            for each in range(band.detector_count):
                detect(band, band.detectors[each], key, stride, count, catch_up, reading)
            run_inner(band.lookahead, signal, scratch, count)
            _apply(data, band, samples, stride, count, 1.0 if index or data.adds_input else 0.0)
        done += count
