"""Python's end of the ring buffers that feed the callback."""

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.design.fir.interpolation import sinc_phases
from rtdsp.engine.layout.stream import (
    RESAMPLER_BATCH,
    RESAMPLER_PHASES,
    RESAMPLER_VECTOR,
    Bridge,
    RingBuffer,
    system_clock,
)
from rtdsp.engine.native.library import library
from rtdsp.engine.native.struct import aligned, ints, zeros

_RESAMPLER_TAPS = 96


class RingWriter:
    """Fills a ring that the callback drains."""

    def __init__(self, channels: int, at_least: int) -> None:
        size = 1 << (at_least - 1).bit_length()
        self._samples = zeros((size, channels), np.float32)
        self.ring = RingBuffer(channels, size - 1, self._samples)

    def write(self, frames: Floats) -> int:
        """Takes as many of `frames` as there is room for, and says how many."""
        ring, written = self.ring, self.ring.written
        room = len(self._samples) - written + library()["atomic_load"](ring.address_of("read"))
        count = min(len(frames), room)
        with np.errstate(over="ignore"):  # the callback replaces what float32 cannot hold
            self._samples[np.arange(written, written + count) & ring.mask] = frames[:count]
        library()["compare_exchange"](ring.address_of("written"), written, written + count)
        return int(count)


def make_bridge(
    channels: tuple[int, ...],
    input_rate: float,
    output_rate: float,
    margin_seconds: float = 0,
    *,
    device_channels: int = 0,
    one_clock: bool = False,
) -> Bridge:
    """A bridge that carries some `channels` of an input device to an output's stream."""
    writer = RingWriter(len(channels), round(4 * input_rate))
    bridge = Bridge(
        ring=writer.ring,
        one_clock=one_clock,
        input_rate=input_rate,
        output_rate=output_rate,
        clock=system_clock(),
        device_channels=device_channels or max(channels) + 1,
        channel_map=ints(channels),
        margin=margin_seconds * input_rate,
        least_margin=margin_seconds * input_rate,
        last_frame=zeros(len(channels)),
    )
    if not one_clock:
        narrowing = min(1.0, output_rate / input_rate)
        taps = RESAMPLER_VECTOR * round(_RESAMPLER_TAPS / narrowing / RESAMPLER_VECTOR)
        bridge.taps, bridge.weights = taps, aligned(sinc_phases(taps, RESAMPLER_PHASES, narrowing))
        bridge.windows = zeros((len(channels), taps + RESAMPLER_BATCH))
    return bridge


def drop_silence(bridge: Bridge) -> bool:
    """Empties the ring up to its first sound, and says whether there is any.

    The output's callback must be stopped. When it runs again, it goes on from there with no fade.
    """
    bridge.running, bridge.fade_position, bridge.seamless = False, 0.0, True
    bridge.margin, bridge.pulled, bridge.underrun_at = bridge.least_margin, 0, 0
    ring = bridge.ring
    written = library()["atomic_load"](ring.address_of("written"))
    samples = np.ctypeslib.as_array(ring.samples, (ring.mask + 1, ring.channels))
    first = ring.read
    while first < written:
        slot = first & ring.mask
        stretch = samples[slot : slot + written - first]
        if stretch.any():
            first += int(stretch.any(axis=1).argmax())
            break
        first += len(stretch)
    library()["compare_exchange"](ring.address_of("read"), ring.read, first)
    return bool(first < written)
