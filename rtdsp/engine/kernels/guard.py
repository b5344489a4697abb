"""The limiter that guards the speakers. It has no delay, so it cannot look ahead."""

from rtdsp.engine.kernels.jit import inline
from rtdsp.engine.layout.stream import Guard
from rtdsp.engine.native.struct import Doubles

# Successive crests of a steady tone differ a little, by where the samples fall.
_SAME_CREST = 0.99


@inline
def guard_gain(guard: Guard, samples: Doubles, channels: int) -> float:
    """For one frame: exactly 1 up to the threshold, then a knee that never reaches the ceiling.

    Holding the envelope over a low note's half period keeps the gain from following the wave.
    """
    peak = 0.0
    for channel in range(channels):
        peak = max(peak, abs(samples[channel]))
    if peak > max(guard.envelope * _SAME_CREST, guard.threshold):
        guard.envelope, guard.held = max(guard.envelope, peak), guard.hold
    elif guard.held:
        guard.held -= 1
    elif guard.envelope > guard.threshold:
        guard.envelope = min(guard.envelope, guard.forgets_above) * guard.decay
    over, room = guard.envelope - guard.threshold, guard.ceiling - guard.threshold
    if over <= 0:
        return 1.0
    return (guard.threshold + room * over / (room + over)) / guard.envelope
