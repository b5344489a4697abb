"""Read a block, run the callback, write it: a duplex stream made of two blocking ones.

PortAudio 19.6's own duplex stream spins whenever its input is ahead of its output, and on PipeWire
any pause can leave it so. One thread that waits for the input alone cannot, and adds no queue.
"""

import numpy as np

from rtdsp.engine.kernels.jit import kernel
from rtdsp.engine.kernels.stream import run_stream
from rtdsp.engine.kernels.system import call_c, now_ns
from rtdsp.engine.layout.stream import BEARABLE_EXCESS_SECONDS, STALL_NS, TROUBLE_FLAGS, Pump

# PortAudio's results that are no failure.
_OVERFLOWED, _UNDERFLOWED = -9981, -9980
_LOOK_NS = 250_000_000
# Two underflows as close as this show that the cushion is too thin, unless they are one upset.
_AGAIN_NS = 5_000_000_000


@kernel
def run_pump(pump: Pump) -> int:
    """Runs until a stream fails, and returns PortAudio's error."""
    stream, block = pump.stream, pump.block
    primed, flags, pump.wrote_at, pump.ran_dry_at = False, 0, 0, 0
    while True:
        result = np.int32(call_c(pump.read, (pump.input, pump.input_block, block)))
        if result == _OVERFLOWED:
            flags = TROUBLE_FLAGS
        elif result < 0:
            return int(result)
        waiting = int(call_c(pump.read_available, (pump.input,)))
        queued = pump.capacity - call_c(pump.write_available, (pump.output,))
        # An empty output gets its cushion before this block: later, that would be a second gap.
        afresh = not primed or (queued <= 0 and waiting < pump.prefill)
        if not primed:
            if waiting >= block and _is_silent(pump):
                continue
            _prime(pump, pump.prefill)
            # Sound that waited for us to wake is not worth a gap; what a stall leaves is.
            primed, pump.backlog = True, waiting
        elif afresh:
            flags = TROUBLE_FLAGS
            _note_underflow(pump)
            _prime(pump, pump.prefill - waiting)
        elif _is_needless(pump, waiting + queued):
            if not _is_silent(pump):
                flags = TROUBLE_FLAGS
            continue
        run_stream(stream, pump.input_block, pump.output_block, block, flags)
        result, flags = np.int32(call_c(pump.write, (pump.output, pump.output_block, block))), 0
        # PortAudio tells of an underflow one write late, so this may be one that priming met.
        if result == _UNDERFLOWED and not afresh:
            flags = TROUBLE_FLAGS
            _note_underflow(pump)
        elif result < 0 and result != _UNDERFLOWED:
            return int(result)
        pump.wrote_at = now_ns(stream.clock)


@kernel
def _note_underflow(pump: Pump) -> None:
    now = now_ns(pump.stream.clock)
    if now - pump.wrote_at < STALL_NS:
        if STALL_NS < now - pump.ran_dry_at < _AGAIN_NS:
            pump.prefill = min(2 * pump.prefill, pump.capacity // 2)
        pump.ran_dry_at = now
    pump.excess = pump.backlog = 0
    _look_anew(pump)


@kernel
def _prime(pump: Pump, frames: int) -> None:
    for _ in range((frames + pump.block - 1) // pump.block):
        call_c(pump.write, (pump.output, pump.silence, pump.block))
    pump.stream.telemetry.bridge_frames, pump.excess = pump.prefill, 0
    _look_anew(pump)


@kernel
def _look_anew(pump: Pump) -> None:
    pump.least_held, pump.looked = pump.capacity, 0


@kernel
def _is_needless(pump: Pump, held: int) -> bool:
    """Whether to drop the block just read: from a silence, or if a stall has left much delay."""
    pump.least_held = min(pump.least_held, held)
    pump.looked += pump.block
    if pump.looked * pump.stream.ns_per_frame >= _LOOK_NS:
        pump.excess = pump.least_held - pump.prefill
        _look_anew(pump)
        late_ns = (pump.excess - pump.backlog) * pump.stream.ns_per_frame
        pump.overdue = late_ns > 1e9 * BEARABLE_EXCESS_SECONDS
        pump.stream.telemetry.bridge_frames = pump.prefill + pump.excess
    if pump.excess < pump.block or not (pump.overdue or _is_silent(pump)):
        return False
    pump.excess -= pump.block
    pump.backlog = max(pump.backlog - pump.block, 0)
    _look_anew(pump)
    return True


@kernel
def _is_silent(pump: Pump) -> bool:
    for i in range(pump.block * pump.stream.input_channels):  # noqa: SIM110
        if pump.input_block[i] != 0:
            return False
    return True
