"""Plays chirps and sweeps on one speaker at a time, and records the microphone."""

import dataclasses
import functools
import time
from collections.abc import Callable

import numpy as np

from rtdsp.arrays import Floats, from_db
from rtdsp.errors import DeviceError
from rtdsp.live.measuring.open_loop import OpenLoop
from rtdsp.live.protocol.messages import Request
from rtdsp.live.supervision.stream import StreamInfo
from rtdsp.measuring import level, signals
from rtdsp.measuring.deconvolve import locate
from rtdsp.measuring.faults import BadTake
from rtdsp.measuring.feed import SpeakerFeed
from rtdsp.measuring.stimulus import MARKER_SECONDS, Band, Stimulus, make_stimulus
from rtdsp.text import quoted

_POLL_SECONDS = 0.02
_SETTLING_SECONDS = 0.2  # for a device to start, or a new level to reach the microphone


class Sweeper:
    """A sweep player that opens the devices only to play. Levels are output peaks, in dBFS."""

    def __init__(self, request: Request, band: Band, seconds: float) -> None:
        self._band, self._seconds = band, seconds
        self._chirps = functools.partial(signals.chirps, band=band)
        with OpenLoop(request, self._chirps, [0]) as session:
            self.stream = stream = session.info
        # Pin the devices, in case the computer's default changes during the measurement.
        self._request = dataclasses.replace(
            request, input=stream.input, output=stream.output, rate=stream.rate
        )

    def find_level(self, feed: SpeakerFeed, ceiling: float, enough_db: float) -> float:
        """Raises the chirps from very quiet to `enough_db` above the noise, and returns the level.

        This loop makes each increase, so if this process stalls, the level stays where it is.
        """
        boost = feed.boost(self.stream.rate)
        with OpenLoop(self._request, self._chirps, feed.gains(0), feed.stages) as session:
            stream, microphone = session.info, _Microphone(session)
            wait = _SETTLING_SECONDS + stream.latency_ms / 1000
            silence = microphone.record_after(wait, 2 * MARKER_SECONDS)
            for dbfs in level.steps_up_to(ceiling):
                session.set_gains(feed.gains(from_db(dbfs) / boost))
                recording = microphone.record_after(wait, MARKER_SECONDS)
                margin = level.margin_db(recording, silence, stream.rate, self._band)
                if margin >= enough_db or not level.has_headroom(recording):
                    break
                if margin < level.HEARD_DB and dbfs >= min(ceiling, level.UNHEARD_CEILING_DBFS):
                    raise _no_signal_error(stream, dbfs, recording)
        return dbfs

    def record(
        self, feed: SpeakerFeed, dbfs: float, progress: Callable[[float], object]
    ) -> tuple[Floats, Stimulus, int]:
        """Plays one sweep. Returns the recording, the stimulus and its start, for `analyze`."""
        rate = self.stream.rate
        gain = from_db(dbfs) / feed.boost(rate)
        stimulus = make_stimulus(rate, self._band, self._seconds, gain)
        sweep = functools.partial(signals.sweep_once, band=self._band, seconds=self._seconds)
        with OpenLoop(self._request, sweep, feed.gains(gain), feed.stages) as session:
            microphone, frames = _Microphone(session), len(stimulus.samples)
            start = locate(microphone.record_until(frames, progress), [stimulus])
            late = min(max(start, 0), round(signals.LONGEST_DELAY_SECONDS * rate))
            return microphone.record_until(frames + late), stimulus, start


class _Microphone:
    """Collects the microphone's samples from the start of a session, and refuses any gap."""

    def __init__(self, session: OpenLoop) -> None:
        self._session, self._tap = session, session.tap
        self._pieces: list[Floats] = []
        self._position = 0

    def record_after(self, wait: float, seconds: float) -> Floats:
        first = self._tap.position + round(wait * self._tap.rate)
        return self.record_until(first + round(seconds * self._tap.rate))[first:]

    def record_until(self, frames: int, progress: Callable[[float], object] = float) -> Floats:
        while self._position < frames:
            time.sleep(_POLL_SECONDS)
            if self._session.state != "running" or self._session.tap is not self._tap:
                raise BadTake("broken", "the sound stopped; check the devices and their cables")
            block = self._tap.since(self._position)
            if block.end - len(block.input) != self._position:
                raise BadTake("broken", "the recording was held up; close other programs")
            self._pieces.append(block.input[:, 0].astype(np.float64))
            self._position = block.end
            progress(min(block.end / frames, 1))
        return np.concatenate(self._pieces)[:frames]


def _no_signal_error(stream: StreamInfo, dbfs: float, recording: Floats) -> DeviceError:
    assert stream.input
    source, output = quoted(stream.input.label), quoted(stream.output.label)
    advice = (
        "Turn the speakers up, or choose another --input, --input-channels or --output."
        if recording.any()
        else "It gives only zeros: is it muted, or does this terminal lack permission to use it?"
    )
    return DeviceError(f"{source} hears nothing of {output} at {dbfs:g} dBFS\n{advice}")
