"""`rtdsp.loudness`: the loudness of files, of folders, and of arrays."""

import itertools
import math
import os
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
from rtdsp.r128.gating import ABSOLUTE_GATE_LUFS, Histogram
from rtdsp.r128.meter import STEP_SECONDS, LoudnessMeter
from rtdsp.text import counted

_BLOCK_SAMPLES = 1 << 17


@dataclass(frozen=True, eq=False)
class Loudness:
    """The figures of EBU R128. One that the sound is too short or too quiet for is -inf."""

    integrated_lufs: float
    range_lu: float
    true_peak_dbtp: float
    max_momentary_lufs: float
    max_short_term_lufs: float
    seconds: float
    path: str | None = None
    notices: tuple[str, ...] = ()
    # Rows of the time in seconds, the momentary and the short-term loudness.
    history: Floats | None = field(default=None, repr=False)
    files: tuple["Loudness", ...] = field(default=(), repr=False)


def loudness(
    source: PathLike | Iterable[PathLike] | NDArray[Any],
    rate: float | None = None,
    *,
    history: bool = False,
    stream: int | None = None,
) -> Loudness:
    """Measures files, folders and globs, or an array at `rate`.

    Several files are measured as one album, and `files` has each by itself. `stream` is the
    audio track to take from each, from 1.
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
    if rate is not None:
        raise UsageError("a file has a rate of its own; give one only with an array")
    paths = (
        list(source) if isinstance(source, Iterable) and not isinstance(source, str) else [source]
    )
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise UsageError("give a path, a list of paths, or a NumPy array and its rate")
    found, problems = find_audio(paths)
    if problems:
        raise AudioFileError(problems[0])
    for place in found:
        survey.measure(place)
    return survey.together()


def find_audio(paths: Iterable[PathLike]) -> tuple[list[Place], list[str]]:
    """Each file once, with folders and globs opened out; and why any path gave nothing."""
    pairs = pair_up(paths, None, FileSettings())
    # A batch refuses a pipe, which is fine for measuring.
    usable = [not pair.problem or places.is_stream(pair.input) for pair in pairs]
    problems = [str(pair.problem) for pair, fine in zip(pairs, usable, strict=True) if not fine]
    return [pair.input for pair in itertools.compress(pairs, usable)], problems


class LoudnessSurvey:
    """Files measured one after another. Only their figures are kept, and one pair of histograms."""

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
            source.notices.append(f"{source.name} is ambisonic, but R128 is for speakers' feeds")
        path = places.as_path(place)
        notices = [*(f"{source.name}: {remark}" for remark in source.remarks), *source.notices]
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
        """There must be a file."""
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
