"""Makes the desktop's volume keys, which act on our virtual output, do what they did before."""

import math
import time
from collections.abc import Sequence

from rtdsp.live.sound_server.client import SoundServerClient
from rtdsp.live.sound_server.state import Endpoint

_SAME = 1e-3
# A volume is the cube root of the gain. This much room, 6 dB, is kept for the key that turns up.
_ROOM = 1.25
IN_FLIGHT_SECONDS = 0.25
_QUIETEST = 0.01
# The session manager gives a new device the volume that it last had, and is late about it.
_SETTLING_SECONDS = 1.0


class LinkedVolume:
    """Ours changes no sample, and each of the two follows the other. Only PipeWire can do that."""

    def __init__(self) -> None:
        self._seen: tuple[Endpoint, Endpoint] | None = None
        self._settled_at = 0.0

    def update(self, client: SoundServerClient, ours: Endpoint, real: Endpoint) -> None:
        seen, self._seen = self._seen, (ours, real)
        if not seen or (seen[0].index, seen[1].index) != (ours.index, real.index):
            self._settled_at = time.monotonic() + _SETTLING_SECONDS
        if _alike(ours, real):
            return
        # Only a change is a key press. Any other difference must never turn the real one up.
        pressed = seen and time.monotonic() > self._settled_at and not _alike(ours, seen[0])
        if seen and seen[0].index == ours.index and ours.mute and not seen[0].mute and not pressed:
            client.set_volume(real, real.volume, True)  # Muting can do no harm, however early.
            return
        leader, follower = (ours, real) if pressed else (real, ours)
        client.set_volume(follower, _volume_for(follower, leader), leader.mute)

    def hand_back(self, client: SoundServerClient, ours: Endpoint, real: Endpoint) -> None:
        """The real one has it already."""

    def pass_to_real(self, client: SoundServerClient, ours: Endpoint, real: Endpoint) -> None:
        """The real one has it already."""

    def db(self, ours: Endpoint | None, real: Endpoint) -> float:
        return _db(max(real.volume))


class SeriesVolume:
    """Ours turns the sound down before it gets to us, and the real one after."""

    def __init__(self) -> None:
        self._muted: int | None = None  # the index of a real output that we have muted

    def update(self, client: SoundServerClient, ours: Endpoint, real: Endpoint) -> None:
        """At the top of ours, some of the real one's reserve is moved over.

        Mute is passed on, so that it reaches the programs that are left out too.
        """
        top, level = max(ours.volume), max(real.volume)
        if ours.mute != real.mute and (ours.mute or self._muted == real.index):
            client.set_mute(real, ours.mute)
            self._muted = real.index if ours.mute else None
        elif top > 1 - _SAME and _QUIETEST < level < 1 - _SAME:
            step = min(_ROOM, 1 / level)
            client.set_volume(ours, [each / step for each in ours.volume], ours.mute)
            time.sleep(IN_FLIGHT_SECONDS)  # so that it is for a moment quieter, and never louder
            client.set_volume(real, [each * step for each in real.volume], real.mute)

    def hand_back(self, client: SoundServerClient, ours: Endpoint, real: Endpoint) -> None:
        """So that nothing jumps as ours goes."""
        self._muted = None
        if ours.mute or min(ours.volume) < 1:
            pairs = zip(real.volume, _volume_for(real, ours), strict=True)
            client.set_volume(real, [a * min(b, 1) for a, b in pairs], real.mute or ours.mute)

    def pass_to_real(self, client: SoundServerClient, ours: Endpoint, real: Endpoint) -> None:
        """Ours keeps only its room, so that a program is not far louder once it goes past us."""
        top, level = max(*ours.volume, _QUIETEST), max(real.volume)
        # If the real one went to the bottom, `update` could not turn it up again.
        step = min(1 / (_ROOM * top), level / (2 * _QUIETEST))
        if step > 1 + _SAME:
            client.set_volume(real, [each / step for each in real.volume], real.mute)
            client.set_volume(ours, [each * step for each in ours.volume], ours.mute)

    def db(self, ours: Endpoint | None, real: Endpoint) -> float:
        return _db((max(ours.volume) if ours else 1) * max(real.volume))


def _db(volume: float) -> float:
    return round(60 * math.log10(max(volume, _QUIETEST)), 1)


def _volume_for(follower: Endpoint, leader: Endpoint) -> Sequence[float]:
    same_layout = follower.positions == leader.positions
    return leader.volume if same_layout else [max(leader.volume)] * len(follower.volume)


def _alike(one: Endpoint, other: Endpoint) -> bool:
    pairs = zip(one.volume, _volume_for(one, other), strict=True)
    return one.mute == other.mute and all(abs(a - b) < _SAME for a, b in pairs)
