"""Detects the faults that spoil a take, and raises errors that say what to do about them."""

from typing import Literal, TypeAlias

import numpy as np
from scipy import signal

from rtdsp.arrays import Floats, from_db, to_db
from rtdsp.errors import MeasurementError
from rtdsp.measuring import bands
from rtdsp.measuring.deconvolve import Deconvolved
from rtdsp.measuring.stimulus import Stimulus
from rtdsp.text import short_hz

Fault: TypeAlias = Literal["clipped", "unheard", "noisy", "broken"]

LEAST_MARGIN_DB = 25
_HEARD_DB, _MOST_MISSED_DB = 10, 2
_FULL_SCALE, _FEW_BITS = from_db(-0.1), from_db(-45)
_MOST_MISSING_SECONDS = 0.06  # A sweep's slice has some silence at its ends.
# This allows for two crystals, each within the usual 100 ppm, plus a margin of 50%.
_LARGEST_DRIFT_PPM = 300
_LOUDEST_EARLY_DB = -30
_BASS_HZ, _CLICK_HZ = 120, 1500
_FRAME_SECONDS, _STARTING_FRAMES = 0.05, 6
# A click must exceed this share of the sweep's RMS, and this multiple of the noise's usual peak.
_CLICK_SHARE, _CLICK_RATIO = 0.1, 4
_AGAINST_DROPOUTS = "close other programs, or use a larger --block or --buffer"


class BadTake(MeasurementError):
    def __init__(self, fault: Fault, message: str) -> None:
        super().__init__(message)
        self.fault = fault


def unheard() -> BadTake:
    return BadTake(
        "unheard",
        "the sweep was not heard; check that the speaker plays it, and that the microphone is "
        "on the channel that --input-channels names",
    )


def require_heard(found: Deconvolved) -> None:
    """Rejects a take with no sweep. Other sounds deconvolve mostly outside the response window."""
    missed = (found.whole_db - found.level_db)[bands.passband(found.whole_db, found.noise_db)]
    margin = bands.usual_margin_db(found.level_db, found.noise_db)
    if margin < _HEARD_DB or np.median(missed) > _MOST_MISSED_DB:
        raise unheard()


def require_whole(heard: Floats, stimulus: Stimulus) -> None:
    missing = (stimulus.sweep.stop - stimulus.sweep.start - len(heard)) / stimulus.rate
    if missing > _MOST_MISSING_SECONDS:
        raise BadTake(
            "broken",
            f"the recording lacks {missing:.1f} s of the sweep; "
            "start recording before it plays, and stop two seconds after it",
        )


def require_unclipped(heard: Floats) -> None:
    """Looks for flat crests too: a preamp, or an ADC before a volume control, clips below 0 dB."""
    for side in (heard, -heard):
        peak = side.max()
        flat, near = (np.count_nonzero(side >= share * peak) for share in (0.999, 0.95))
        # Only a seventh of a clean sine's crest is this flat. Very few bits flatten any crest.
        if peak >= _FULL_SCALE or (peak > _FEW_BITS and flat > max(near / 2, 20)):
            raise BadTake(
                "clipped",
                f"the recording clips, at {float(to_db(peak)):z.0f} dBFS; "
                "turn down the microphone's gain, or the speakers",
            )


def require_quiet(found: Deconvolved) -> None:
    margin = bands.usual_margin_db(found.level_db, found.noise_db)
    if margin < LEAST_MARGIN_DB:
        raise BadTake(
            "noisy",
            f"the sweep is only {int(margin)} dB above the noise, and needs {LEAST_MARGIN_DB}; "
            "turn the speakers up, quieten the room, or use a longer sweep (--seconds)",
        )


def plausible(clock_ratio: float | None, stimulus: Stimulus) -> float:
    assert stimulus.markers
    if clock_ratio is None:
        raise BadTake(
            "broken",
            "the chirps before and after the sweep were not heard alike; "
            "keep still and quiet, record both, and turn off any noise suppression",
        )
    if abs(clock_ratio - 1) > 1e-6 * _LARGEST_DRIFT_PPM:
        spacing = (stimulus.markers[1].start - stimulus.markers[0].start) / stimulus.rate
        ms = 1000 * (clock_ratio - 1) * spacing
        change = f"{'added' if ms > 0 else 'lost'} {abs(ms):.1f} ms"
        raise BadTake("broken", f"a dropout {change}; {_AGAINST_DROPOUTS}")
    return clock_ratio


def require_unbroken(found: Deconvolved) -> None:
    """Detects a dropout or a bang. It is broadband, so part of it seems to precede the arrival."""
    early = found.early_db()
    suspect = bands.passband(found.level_db, found.noise_db) & (early > found.noise_db + 6)
    damage = np.where(suspect, early - found.level_db, -np.inf)
    if damage.max() > _LOUDEST_EARLY_DB:
        raise _broken(
            f"near {short_hz(found.hz[damage.argmax()])} Hz",
            "\nIf it is always there, a filter on the way rings early: give --pre-ringing.",
        )


def require_no_click(heard: Floats, stimulus: Stimulus) -> None:
    """Detects a dropout in the bass, which `require_unbroken` misses, by its click of treble."""
    size = round(_FRAME_SECONDS * stimulus.rate)
    count = len(heard) // size
    played = stimulus.samples[stimulus.sweep][: count * size].reshape(count, size)
    hz = np.count_nonzero(np.diff(played > 0), axis=1) / 2 / _FRAME_SECONDS
    in_bass = (hz >= stimulus.band[0]) & (hz <= _BASS_HZ)
    in_bass[:_STARTING_FRAMES] = False  # Some sweeps start with a click of their own.
    highpass = signal.butter(4, _CLICK_HZ, "highpass", fs=stimulus.rate, output="sos")
    treble = signal.sosfilt(highpass, heard)[: count * size].reshape(count, size)
    peaks = np.abs(treble[in_bass]).max(axis=1)
    if len(peaks) and peaks.max() > max(
        _CLICK_SHARE * heard.std(), _CLICK_RATIO * np.median(peaks)
    ):
        raise _broken("in the bass")


def _broken(where: str, more: str = "") -> BadTake:
    advice = f"keep quiet, {_AGAINST_DROPOUTS}{more}"
    return BadTake("broken", f"a dropout or a noise broke the sweep {where}; {advice}")
