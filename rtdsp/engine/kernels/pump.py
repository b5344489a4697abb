"""The pump: a loop that reads a block, runs the callback and writes the block.

It stands in for a duplex stream. That of PortAudio 19.6 busy-waits whenever its input is ahead of
its output, and on PipeWire any pause can leave it so. This loop sleeps in its read instead, and
needs no queue. Its writes could block too, but the output has room for far more than it is given.

The output starts with some silence, the prefill, as a margin against jitter. If more than that
stays buffered, the excess is dropped, from silent input where possible.
"""

import numpy as np

from rtdsp.engine.kernels.jit import kernel
from rtdsp.engine.kernels.stream import run_callback
from rtdsp.engine.kernels.system import call_c, now_ns
from rtdsp.engine.layout.stream import BEARABLE_EXCESS_SECONDS, STALL_NS, TROUBLE_FLAGS, Pump

# These two results of PortAudio's report a gap, and not a failure.
_OVERFLOWED, _UNDERFLOWED = -9981, -9980
_MEASUREMENT_NS = 250_000_000
# After two underruns within this time, the prefill is doubled.
_REPEAT_NS = 5_000_000_000


def run_pump(pump: Pump) -> int:
    """Runs until a stream fails, and returns PortAudio's error."""
    stream, block = pump.stream, pump.block
    primed, flags, pump.wrote_at, pump.underrun_at = False, 0, 0, 0
    while True:
        result = np.int32(call_c(pump.read, (pump.input, pump.input_block, block)))
        if result == _OVERFLOWED:
            flags = TROUBLE_FLAGS
        elif result < 0:
            return int(result)
        waiting = int(call_c(pump.read_available, (pump.input,)))
        queued = pump.capacity - call_c(pump.write_available, (pump.output,))
        # An output that has run empty gets its prefill now. Added later, it would be a second gap.
        needs_prefill = not primed or (queued <= 0 and waiting < pump.prefill)
        if not primed:
            if waiting >= block and _is_silent(pump):
                continue
            _prime(pump, pump.prefill)
            # Input that piled up before the start waits for a silence to be dropped in. Only what
            # piles up in a later stall can make the excess `overdue`, and so be cut from sound.
            primed, pump.backlog = True, waiting
        elif needs_prefill:
            flags = TROUBLE_FLAGS
            _note_underrun(pump)
            _prime(pump, pump.prefill - waiting)
        elif _should_drop(pump, waiting + queued):
            if not _is_silent(pump):
                flags = TROUBLE_FLAGS
            continue
        run_callback(stream, pump.input_block, pump.output_block, block, flags)
        result, flags = np.int32(call_c(pump.write, (pump.output, pump.output_block, block))), 0
        # PortAudio tells of an underflow one write late, so after a prefill this is an old one.
        if result == _UNDERFLOWED and not needs_prefill:
            flags = TROUBLE_FLAGS
            _note_underrun(pump)
        elif result < 0 and result != _UNDERFLOWED:
            return int(result)
        pump.wrote_at = now_ns(stream.clock)


@kernel
def _note_underrun(pump: Pump) -> None:
    now = now_ns(pump.stream.clock)
    # An underrun after a stall is not jitter, and two that come at once are a single mishap.
    if now - pump.wrote_at < STALL_NS:
        if STALL_NS < now - pump.underrun_at < _REPEAT_NS:
            pump.prefill = min(2 * pump.prefill, pump.capacity // 2)
        pump.underrun_at = now
    pump.excess = pump.backlog = 0
    _restart_measurement(pump)


@kernel
def _prime(pump: Pump, frames: int) -> None:
    for _ in range((frames + pump.block - 1) // pump.block):
        call_c(pump.write, (pump.output, pump.silence, pump.block))
    pump.stream.telemetry.buffered_frames, pump.excess = pump.prefill, 0
    _restart_measurement(pump)


@kernel
def _restart_measurement(pump: Pump) -> None:
    pump.least_buffered, pump.measured = pump.capacity, 0


@kernel
def _should_drop(pump: Pump, buffered: int) -> bool:
    """Whether to drop the block just read, to shed latency: it is silent, or there is too much."""
    pump.least_buffered = min(pump.least_buffered, buffered)
    pump.measured += pump.block
    if pump.measured * pump.stream.ns_per_frame >= _MEASUREMENT_NS:
        pump.excess = pump.least_buffered - pump.prefill
        _restart_measurement(pump)
        late_ns = (pump.excess - pump.backlog) * pump.stream.ns_per_frame
        pump.overdue = late_ns > 1e9 * BEARABLE_EXCESS_SECONDS
        pump.stream.telemetry.buffered_frames = pump.prefill + pump.excess
    if pump.excess < pump.block or not (pump.overdue or _is_silent(pump)):
        return False
    pump.excess -= pump.block
    pump.backlog = max(pump.backlog - pump.block, 0)
    _restart_measurement(pump)
    return True


@kernel
def _is_silent(pump: Pump) -> bool:
    for i in range(pump.block * pump.stream.input_channels):  # noqa: SIM110
        if pump.input_block[i] != 0:
            return False
    return True
