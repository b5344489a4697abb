"""Reads an audio file that is given as a preset, which can only mean an impulse response."""

import os
import re
from pathlib import Path

from rtdsp.formats.common import shapes
from rtdsp.formats.common.reading import Reading
from rtdsp.nameless import open_nameless

# We put this comment in the WAV of a chain that mixes, since the channel count alone is ambiguous.
PATHS = "rtdsp responses 1: every path from {} inputs to {} outputs"
_AUDIO = re.compile(rb"(?s)(?:RIFF|RF64)....WAVE|FORM....AIF|fLaC")


def is_audio(path: Path) -> bool:
    """Whether `path` is an audio file. A pipe is not examined, as that would consume its start."""
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):  # noqa: PTH113 - this never raises
        return False
    with path.open("rb") as stream:
        return bool(_AUDIO.match(stream.read(12)))


def read(path: Path, reading: Reading) -> None:
    stage, count = shapes.responses(path.absolute())
    taken = "this is audio, so it is taken as an impulse response"
    inputs, outputs = _paths_of(path)
    if inputs * outputs == count:
        reading.add(*shapes.every_path(stage, inputs, outputs))
    elif count == 4:
        reading.add(stage.replace(true_stereo=True))
        taken += "; on stereo, its four channels are L to L, L to R, R to L and R to R"
    else:
        reading.add(stage)
    reading.notice(taken)


def _paths_of(path: Path) -> tuple[int, int]:
    import soundfile

    with open_nameless(path) as stream, soundfile.SoundFile(stream) as sound:
        comment = sound.comment
    found = re.match(PATHS.format(r"(\d\d?)", r"(\d\d?)"), comment)
    return (int(found[1]), int(found[2])) if found else (0, 0)
