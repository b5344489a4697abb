"""`rtdsp.loudness`: the loudness of files, of folders, and of arrays."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import Floats
from rtdsp.errors import AudioFileError, UsageError
from rtdsp.files import places
from rtdsp.files.batch.pairs import pair_up
from rtdsp.files.places import PathLike, Place
from rtdsp.files.read.reader import open_audio
from rtdsp.files.read.scanner import Scanner
from rtdsp.files.settings import FileSettings
from rtdsp.public import checked_call, dataclass_repr
from rtdsp.r128.gating import ABSOLUTE_GATE_LUFS, Histogram
from rtdsp.r128.meter import STEP_SECONDS, LoudnessMeter
from rtdsp.text import counted

_BLOCK_SAMPLES = 1 << 17


@dataclass(frozen=True, eq=False)
class Loudness:
    """The figures of EBU R128. If the sound is too short or quiet, a level is -inf, the range 0.

    integrated_lufs, range_lu, true_peak_dbtp : The gated loudness, its range, and the true peak.
    max_momentary_lufs, max_short_term_lufs : The highest loudness over 0.4 s, and over 3 s.
    seconds : The length of the sound.
    path : The file. It is None for an array, and for several files together.
    notices : What was odd about the sound or its file.
    history : If asked for, a row for each 0.1 s: the time, momentary and short-term loudness.
    files : A `Loudness` for each of the files that were measured together.

    >>> gain_db = -23 - rtdsp.loudness("in.wav").integrated_lufs
    """

    integrated_lufs: float
    range_lu: float
    true_peak_dbtp: float
    max_momentary_lufs: float
    max_short_term_lufs: float
    seconds: float
    path: str | None = None
    notices: tuple[str, ...] = ()
    history: Floats | None = field(default=None, repr=False)
    files: tuple["Loudness", ...] = field(default=(), repr=False)

    __repr__ = dataclass_repr


@checked_call
def loudness(
    source: PathLike | Iterable[PathLike] | NDArray[Any],
    rate: float | None = None,
    *,
    history: bool = False,
    stream: int | None = None,
) -> Loudness:
    """Measures loudness by EBU R128, and returns a `Loudness`. Several files count as one album.

    source : A file, a folder or a glob, or a list of them; or an array of (frames, channels).
    rate : The sample rate of an array, from 6,000 Hz. A file has its own.
    history : Keeps the momentary and short-term loudness for each 0.1 s.
    stream : The audio track to take from each file, counted from 1.

    >>> sine = 0.1 * np.sin(2 * np.pi * 1000 * np.arange(48000) / 48000)
    >>> round(rtdsp.loudness(sine, rate=48000).integrated_lufs)
    -23
    """
    survey = LoudnessSurvey(history, stream)
    if isinstance(source, np.ndarray):
        if rate is None or source.ndim not in (1, 2):
            raise UsageError("give an array as (frames,) or (frames, channels), and its rate")
        meter = LoudnessMeter(rate, source.shape[1] if source.ndim == 2 else 1, history=history)
        frames = _BLOCK_SAMPLES // meter.channels
        for start in range(0, len(source), frames):
            meter.feed(source[start : start + frames])
        return survey.add(meter, None, [])
    remedy = "give a path, a list of paths, or a NumPy array and its rate"
    if not (paths := places.as_list(source, remedy)):
        raise UsageError(remedy)
    if rate is not None:
        raise UsageError("a file has a rate of its own; give one only with an array")
    found, problems = find_audio(paths)
    if problems:
        raise AudioFileError(problems[0])
    for place in found:
        survey.measure(place)
    return survey.together()


def find_audio(paths: Iterable[PathLike]) -> tuple[list[Place], list[str]]:
    """Expands folders and globs. Returns each file once, and why any path gave no file."""
    pairs = pair_up(paths, None, FileSettings())
    # A batch refuses a pipe, but a pipe can be measured.
    usable = [not pair.problem or places.is_stream(pair.input) for pair in pairs]
    problems = [str(pair.problem) for pair, fine in zip(pairs, usable, strict=True) if not fine]
    return [pair.input for pair in itertools.compress(pairs, usable)], problems


class LoudnessSurvey:
    """Measures files in turn. It keeps only their figures, and histograms of all together."""

    def __init__(self, history: bool, stream: int | None = None) -> None:
        self._history, self._track = history, FileSettings(stream=stream).stream
        self._momentary, self._short_term = Histogram(), Histogram()
        self.files: list[Loudness] = []

    def measure(self, place: Place, progress: Callable[[float], object] | None = None) -> Loudness:
        with open_audio(place, track=self._track, scanner=Scanner()) as source:
            try:
                meter = LoudnessMeter(
                    source.rate, source.channels, source.speakers, history=self._history
                )
            except UsageError as error:
                raise AudioFileError(f"{source.name}: {error}") from None
            for block in source.stored_blocks(_BLOCK_SAMPLES // source.channels):
                meter.feed(block)
                if progress and source.frames:
                    progress(min(meter.frames / source.frames, 1))
        if source.ambisonic:
            source.warnings.append(f"{source.name} is ambisonic, but R128 is for speakers' feeds")
        path = places.as_path(place)
        notices = [*(f"{source.name}: {remark}" for remark in source.notices), *source.warnings]
        return self.add(meter, str(path) if path else "-", notices, source.name)

    def add(
        self, meter: LoudnessMeter, path: str | None, notices: list[str], name: str = "the sound"
    ) -> Loudness:
        self._momentary.include(meter.momentary.histogram)
        self._short_term.include(meter.short_term.histogram)
        result = Loudness(
            meter.integrated,
            meter.range,
            meter.true_peak,
            meter.momentary.highest,
            meter.short_term.highest,
            meter.frames / meter.rate,
            path,
            (*notices, *(f"{name} {remark}" for remark in _remarks(meter))),
            _history(meter) if self._history else None,
        )
        self.files.append(result)
        return result

    def together(self) -> Loudness:
        """Returns the figures of all the files as one album. There must be at least one file."""
        files = tuple(self.files)
        if len(files) == 1:
            return replace(files[0], files=files)
        return Loudness(
            self._momentary.integrated(),
            self._short_term.range(),
            max(each.true_peak_dbtp for each in files),
            max(each.max_momentary_lufs for each in files),
            max(each.max_short_term_lufs for each in files),
            sum(each.seconds for each in files),
            notices=tuple(notice for each in files for notice in each.notices),
            files=files,
        )


def _remarks(meter: LoudnessMeter) -> Iterable[str]:
    if meter.replaced:
        yield f"has {counted(meter.replaced, 'sample')} of no usable value, taken as 0"
    if meter.frames / meter.rate < meter.momentary.seconds:
        yield f"is shorter than the {meter.momentary.seconds:g} s that loudness is measured over"
    elif meter.integrated == -math.inf:
        yield f"never passes {ABSOLUTE_GATE_LUFS:g} LUFS, so it has no integrated loudness"


def _history(meter: LoudnessMeter) -> Floats:
    momentary, short_term = meter.momentary.history, meter.short_term.history
    times = STEP_SECONDS * np.arange(1, len(momentary) + 1)
    return np.column_stack([times, momentary, short_term])
