"""Makes the desktop's volume keys, which act on our virtual output, do what they did before."""

import math
import time
from collections.abc import Sequence

from rtdsp.live.sound_server.client import PulseClient
from rtdsp.live.sound_server.state import Endpoint

_TOLERANCE = 1e-3
# A volume is the cube root of the gain. Ours stays this far, 6 dB, from the top, so it can go up.
_STEP_UP = 1.25
BUFFERED_SECONDS = 0.25  # A change of our volume has reached the real output after this long.
_QUIETEST = 0.01
# The session manager gives a new device the volume that it last had, and is late about it.
_SETTLING_SECONDS = 1.0


class LinkedVolume:
    """Our volume changes no sample, and it and the real one follow each other. PipeWire only."""

    def __init__(self) -> None:
        self._seen: tuple[Endpoint, Endpoint] | None = None
        self._settled_at = 0.0

    def update(self, client: PulseClient, ours: Endpoint, real: Endpoint) -> None:
        seen, self._seen = self._seen, (ours, real)
        if not seen or (seen[0].index, seen[1].index) != (ours.index, real.index):
            self._settled_at = time.monotonic() + _SETTLING_SECONDS
        if _same_volume(ours, real):
            return
        # Only a change is a key press. Any other difference must never turn the real one up.
        pressed = seen and time.monotonic() > self._settled_at and not _same_volume(ours, seen[0])
        if seen and seen[0].index == ours.index and ours.mute and not seen[0].mute and not pressed:
            client.set_volume(real, real.volume, True)  # Muting can do no harm, however early.
            return
        leader, follower = (ours, real) if pressed else (real, ours)
        client.set_volume(follower, _volume_for(follower, leader), leader.mute)

    def db(self, ours: Endpoint | None, real: Endpoint) -> float:
        return _db(max(real.volume))


class SeriesVolume:
    """Our volume applies before the chain, and the real output's applies after it."""

    def __init__(self) -> None:
        self._muted: int | None = None  # the index of a real output that we have muted

    def update(self, client: PulseClient, ours: Endpoint, real: Endpoint) -> None:
        """When our volume reaches the top, turns it down and the real one up by the same step.

        Mute is passed on, so that it reaches the excluded programs too.
        """
        top, level = max(ours.volume), max(real.volume)
        if ours.mute != real.mute and (ours.mute or self._muted == real.index):
            client.set_mute(real, ours.mute)
            self._muted = real.index if ours.mute else None
        elif top > 1 - _TOLERANCE and _QUIETEST < level < 1 - _TOLERANCE:
            step = min(_STEP_UP, 1 / level)
            client.set_volume(ours, [each / step for each in ours.volume], ours.mute)
            time.sleep(BUFFERED_SECONDS)  # For a moment the sound is quieter, but never louder.
            client.set_volume(real, [each * step for each in real.volume], real.mute)

    def restore(self, client: PulseClient, ours: Endpoint, real: Endpoint) -> None:
        """Folds our volume into the real one, so that the level does not jump as our sink goes."""
        self._muted = None
        if ours.mute or min(ours.volume) < 1:
            pairs = zip(real.volume, _volume_for(real, ours), strict=True)
            client.set_volume(real, [a * min(b, 1) for a, b in pairs], real.mute or ours.mute)

    def shift_to_real(self, client: PulseClient, ours: Endpoint, real: Endpoint) -> None:
        """Moves most of our attenuation to the real output, so an excluded program is not loud."""
        top, level = max(*ours.volume, _QUIETEST), max(real.volume)
        # If the real one went to the bottom, `update` could not turn it up again.
        step = min(1 / (_STEP_UP * top), level / (2 * _QUIETEST))
        if step > 1 + _TOLERANCE:
            client.set_volume(real, [each / step for each in real.volume], real.mute)
            client.set_volume(ours, [each * step for each in ours.volume], ours.mute)

    def db(self, ours: Endpoint | None, real: Endpoint) -> float:
        return _db((max(ours.volume) if ours else 1) * max(real.volume))


def _db(volume: float) -> float:
    return round(60 * math.log10(max(volume, _QUIETEST)), 1)


def _volume_for(follower: Endpoint, leader: Endpoint) -> Sequence[float]:
    same_layout = follower.positions == leader.positions
    return leader.volume if same_layout else [max(leader.volume)] * len(follower.volume)


def _same_volume(one: Endpoint, other: Endpoint) -> bool:
    pairs = zip(one.volume, _volume_for(one, other), strict=True)
    return one.mute == other.mute and all(abs(a - b) < _TOLERANCE for a, b in pairs)
