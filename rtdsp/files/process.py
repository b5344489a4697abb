"""One input through a chain to one output."""

import contextlib
import dataclasses
import functools
import os
from pathlib import Path

from rtdsp.atomic import remove_abandoned_drafts
from rtdsp.chain.chain import Chain, require_chain
from rtdsp.files import places, safety
from rtdsp.files.job.findings import Levels
from rtdsp.files.job.job import Job
from rtdsp.files.job.levelling import Levelling
from rtdsp.files.job.passes import Passes, Progress
from rtdsp.files.job.result import FileResult
from rtdsp.files.places import Place
from rtdsp.files.read.reader import opener
from rtdsp.files.read.scanner import Scanner
from rtdsp.files.settings import FileSettings
from rtdsp.files.target import choose_container

__all__ = ["FileResult", "Progress", "convert", "process_file", "rehearse"]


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
    """Filters `input` into `output`, each a path or an open binary stream, in constant memory.

    The options are those of `rtdsp process`. With `in_place`, `output` is None. `progress` is
    called now and then with the share that is done, from 0 to 1. One file is an `album` by itself;
    `process_files` gives several one gain.
    """
    settings = FileSettings(
        format=format,
        subtype=subtype,
        rate=rate,
        bitrate=bitrate,
        raw=raw,
        stream=stream,
        dehum=dehum,
        tail=tail,
        guard=guard,
        normalize=normalize,
        lufs=lufs,
        true_peak=true_peak,
        album=album,
        dither=dither,
        seed=seed,
        force=force,
        in_place=in_place,
    )
    output = safety.resolve_output(input, output, in_place)
    if (path := places.as_path(output)) and not places.is_stream(output):
        remove_abandoned_drafts(Path(os.path.realpath(path)).parent)
    return convert(input, output, chain, settings, progress)


def convert(
    input: Place,
    output: Place,
    chain: Chain,
    settings: FileSettings,
    progress: Progress | None,
    staging: Path | None = None,
    levelling: Levelling | None = None,
) -> FileResult:
    """With `staging`, the output is left there, for the caller to give it its name."""
    require_chain(chain)
    safety.check_places(input, output, settings)
    check_unchanged = functools.partial(safety.check_unchanged, input, safety.version(input))
    with contextlib.ExitStack() as stack:
        passes = _passes(input, output, chain, settings, progress, stack)
        if staging:
            settings = dataclasses.replace(settings, force=True)
        name = places.describe(output)
        return Job(passes, staging or output, name, settings, check_unchanged, levelling).run()[0]


def rehearse(
    input: Place,
    output: Place,
    chain: Chain,
    settings: FileSettings,
    progress: Progress | None,
    levelling: Levelling | None,
) -> Levels:
    """What `output` would hold with `levelling`, or else before any gain. It is not written."""
    settings = dataclasses.replace(settings, in_place=False)
    with contextlib.ExitStack() as stack:
        passes = _passes(input, output, chain, settings, progress, stack)
        if levelling:
            nowhere = stack.enter_context(Path(os.devnull).open("wb"))
            name = places.describe(output)
            return Job(passes, nowhere, name, settings, lambda: None, levelling).run()[1]
        if settings.dehum:
            passes.notch_hum()
        return passes.measure_levels()


def _passes(
    input: Place,
    output: Place,
    chain: Chain,
    settings: FileSettings,
    progress: Progress | None,
    stack: contextlib.ExitStack,
) -> Passes:
    container = choose_container(output, settings)
    again = settings.passes > 1 or bool(settings.bitrate)
    scanner = Scanner()
    open_input = opener(input, settings, scanner, stack, again=again)
    can_repeat = again or not places.is_stream(input)
    return Passes(open_input, can_repeat, scanner, chain, container, settings, progress)
