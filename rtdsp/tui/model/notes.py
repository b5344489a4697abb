"""Frequencies as notes of the equal-tempered scale, with A4 at 440 Hz."""

import math

from rtdsp.chain.bands import rounded
from rtdsp.text import short_hz

_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
_A4_HZ, _A4_ABOVE_C0 = 440, 57


def note(hz: float, cents: bool = False) -> str:
    """Names the nearest note, as in A4. With `cents` it adds the offset, as in A4 -12¢."""
    semitones = 12 * math.log2(hz / _A4_HZ) + _A4_ABOVE_C0
    octave, step = divmod(round(semitones), 12)
    off = round(100 * (semitones - round(semitones))) if cents else 0
    return f"{_NAMES[step]}{octave}" + (f" {off:+}¢" if off else "")


def brief_hz(hz: float) -> str:
    return short_hz(rounded(hz, 3))  # Unrounded, 999.7 would be shown as 1e+03.


def hz_and_note(hz: float) -> str:
    return f"{brief_hz(hz)} {note(hz)}"


def spell_hz(hz: float) -> str:
    return f"{hz:.5g} Hz {note(hz, cents=True)}"
