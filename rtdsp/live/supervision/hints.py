"""Advice for the user, drawn from a stream's counters. Each hint is given once."""

import collections

from rtdsp.live.devices import NULL
from rtdsp.live.supervision.stream import AudioStream
from rtdsp.text import quoted

_SILENT_SECONDS, _GUARDED_SECONDS = 3, 0.25
_MANY_DROPOUTS, _WITHIN_SECONDS = 5, 30


class Hints:
    def __init__(self) -> None:
        self._given: set[str] = set()
        self._dropout_times: collections.deque[float] = collections.deque(maxlen=_MANY_DROPOUTS)
        self._dropouts = 0

    def due(self, stream: AudioStream, now: float) -> list[str]:
        tap, offer, hints = stream.tap, stream.offer, {}
        counters, source = tap.counters, offer.input or NULL
        # An input that records the computer's own sound is silent most of the time.
        microphone = not (source == NULL or source.monitor or stream.request.desktop == "system")
        if microphone and counters.silent_frames > _SILENT_SECONDS * tap.rate:
            hints["silence"] = (
                f"{quoted(source.label)} gives only zeros; "
                "is it muted, or does this terminal lack permission to use the microphone?"
            )
        if counters.guarded > _GUARDED_SECONDS * tap.rate:
            hints["guarded"] = (
                "the sound passes full scale, so the guard is turning it down; "
                "lower the preamp or the boosts, or add a limiter"
            )
        if counters.replaced:
            hints["replaced"] = "the input held NaN or infinity, which was replaced by silence"
        times = self._dropout_times
        times.extend([now] * min(counters.dropouts - self._dropouts, _MANY_DROPOUTS))
        self._dropouts = counters.dropouts
        if len(times) == _MANY_DROPOUTS and now - times[0] < _WITHIN_SECONDS:
            block = max(256, 2 << (counters.largest_block - 1).bit_length())
            hints["dropouts"] = "dropouts keep coming; try " + (
                f"a JACK period of {block} (jack_bufsize {block})"
                if offer.output.is_jack
                else f"--block {block}"
            )
        fresh = [hint for name, hint in hints.items() if name not in self._given]
        self._given.update(hints)
        return fresh
