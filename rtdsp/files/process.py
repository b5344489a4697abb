"""`rtdsp.process_file`, which filters one input into one output."""

import contextlib
import dataclasses
import functools
import os
from pathlib import Path

from rtdsp.atomic import remove_abandoned_drafts
from rtdsp.chain.chain import Chain, require_chain
from rtdsp.files import places, safety
from rtdsp.files.job.job import Job
from rtdsp.files.job.levelling import Levelling
from rtdsp.files.job.output_meter import Levels
from rtdsp.files.job.passes import Passes, Progress
from rtdsp.files.job.result import FileResult
from rtdsp.files.places import Place
from rtdsp.files.read.reader import opener
from rtdsp.files.read.scanner import Scanner
from rtdsp.files.settings import FileSettings
from rtdsp.files.target import choose_container
from rtdsp.public import checked_call, from_arguments, require_function

__all__ = ["Conversion", "FileResult", "Progress", "process_file"]


@checked_call
def process_file(
    input: Place,
    output: Place | None,
    chain: Chain,
    *,
    format: str | None = None,
    subtype: str | None = None,
    rate: int | None = None,
    bitrate: int | str | None = None,
    raw: str | None = None,
    stream: int | None = None,
    dehum: bool = False,
    tail: bool = False,
    guard: bool = False,
    normalize: float | None = None,
    lufs: float | None = None,
    true_peak: float | None = None,
    album: bool = False,
    dither: bool | None = None,
    seed: int = 0,
    force: bool = False,
    in_place: bool = False,
    progress: Progress | None = None,
) -> FileResult:
    """Filters one audio file into another, in constant memory, and returns a `FileResult`.

    input, output : Each is a path or an open binary stream. With `in_place`, `output` is None.
        Samples that are in memory go through a `Processor` instead.
    chain : The `Chain` to run. Its latency is removed, so the output lines up with the input.

    format : The output's format, such as "flac". The default is that of its extension.
    subtype : Its sample format, such as "PCM_24" or "FLOAT". The default is the input's.
    rate : A rate to resample to after the chain, from 1,000 to 768,000 Hz.
    bitrate : The bits a second of lossy output, as 96000 or "96k". The default is the input's.
    raw : The subtype, rate and channels of an input with no header, such as "PCM_16,44100,2".
    stream : The input's audio track to take, counted from 1.
    dehum : Finds mains hum, and notches it out.
    tail : Keeps what rings on after the input ends.
    guard : Lowers the gain just enough to avoid clipping.
    normalize : A sample peak to set, from -200 to 0 dBFS.
    lufs : A loudness to set, from -60 to 0 LUFS. The peaks are limited if need be.
    true_peak : A ceiling to limit to, from -40 to 0 dBTP. With `lufs`, the default is -1.
    album : With `lufs`, gives all the files of one call to `process_files` the same gain.
    dither, seed : Whether to add TPDF dither (by default, when the bit depth falls), and its seed.
    force : Replaces an output that exists.
    in_place : Replaces the input, once its output has been checked.
    progress : A function that is called now and then with the share that is done, from 0 to 1.

    >>> result = rtdsp.process_file("in.wav", "out.flac", rtdsp.load("bass-boost"), guard=True)
    """
    settings = from_arguments(FileSettings, locals())
    places.require_place("input", input, "read")
    if output is not None:
        places.require_place("output", output, "write")
    require_function("progress", progress)
    output = safety.resolve_output(input, output, in_place)
    if (path := places.as_path(output)) and not places.is_stream(output):
        remove_abandoned_drafts(Path(os.path.realpath(path)).parent)
    return Conversion(input, output, chain, settings).run(progress)


@dataclasses.dataclass(frozen=True)
class Conversion:
    """One input, and the output that is to be made of it."""

    input: Place
    output: Place
    chain: Chain
    settings: FileSettings
    levelling: Levelling | None = None  # An album's gain, where the file is one of an album.
    staging: Path | None = None  # If given, this is written instead, for the caller to rename.

    def run(self, progress: Progress | None = None) -> FileResult:
        input, settings, name = self.input, self.settings, places.describe(self.output)
        require_chain(self.chain)
        safety.check_places(input, self.output, settings)
        unchanged = functools.partial(safety.check_unchanged, input, safety.version(input))
        with contextlib.ExitStack() as stack:
            passes, output = self._passes(settings, progress, stack), self.staging or self.output
            if self.staging:
                settings = dataclasses.replace(settings, force=True)
            return Job(passes, output, name, settings, unchanged, self.levelling).run()[0]

    def measure(self, progress: Progress | None = None) -> Levels:
        """Measures, without writing it, the output with `levelling`, or else before any gain."""
        settings = dataclasses.replace(self.settings, in_place=False)
        with contextlib.ExitStack() as stack:
            passes = self._passes(settings, progress, stack)
            if self.levelling:
                nowhere = stack.enter_context(Path(os.devnull).open("wb"))
                name = places.describe(self.output)
                return Job(passes, nowhere, name, settings, lambda: None, self.levelling).run()[1]
            if settings.dehum:
                passes.notch_hum()
            return passes.measure_levels()

    def _passes(
        self, settings: FileSettings, progress: Progress | None, stack: contextlib.ExitStack
    ) -> Passes:
        container, scanner = choose_container(self.output, settings), Scanner()
        again = settings.passes > 1 or bool(settings.bitrate)
        open_input = opener(self.input, settings, scanner, stack, again=again)
        can_repeat = again or not places.is_stream(self.input)
        return Passes(open_input, can_repeat, scanner, self.chain, container, settings, progress)
