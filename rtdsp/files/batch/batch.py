"""`rtdsp.process_files`, which filters many files at once on any executor."""

import contextlib
import os
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtdsp.atomic import remove_abandoned_drafts
from rtdsp.chain.chain import Chain, require_chain
from rtdsp.errors import AudioFileError, Error, UsageError
from rtdsp.files import places
from rtdsp.files.batch.album import Album
from rtdsp.files.batch.dispatch import Work, dispatch, is_local
from rtdsp.files.batch.pairs import Pair, pair_up
from rtdsp.files.batch.task import Task
from rtdsp.files.job.levelling import Levelling
from rtdsp.files.places import PathLike, describe
from rtdsp.files.process import FileResult, Progress, process_file
from rtdsp.files.settings import FileSettings
from rtdsp.public import (
    checked_call,
    dataclass_repr,
    from_arguments,
    require_function,
    require_path,
)

MAX_JOBS = 256
_ALBUM_SHARE = 0.7  # Finding an album's gain counts as this share of the progress.


@dataclass(frozen=True, kw_only=True)
class FileOutcome:
    """What `process_files` did with one input. One of `result`, `error` and `skipped` is set.

    input, output : The two paths. `output` is None if the input could not be given one.
    result : The `FileResult`, if the file was written.
    error : The reason, if it failed.
    skipped : Whether `skip_existing` left its output as it was.

    >>> errors = [each.error for each in rtdsp.process_files("*.wav", "out", chain) if each.error]
    """

    input: Path
    output: Path | None
    result: FileResult | None = None
    error: str | None = None
    skipped: bool = False

    __repr__ = dataclass_repr


@checked_call
def process_files(
    inputs: PathLike | Iterable[PathLike],
    out_dir: PathLike | None,
    chain: Chain,
    *,
    executor: Executor | None = None,
    jobs: int | None = None,
    skip_existing: bool = False,
    progress: Progress | None = None,
    finished: Callable[[FileOutcome], object] | None = None,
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
) -> list[FileOutcome]:
    """Filters many files, and returns a `FileOutcome` for each. A bad file stops no other.

    inputs : A file, a folder or a glob, or a list of them.
    out_dir : The folder in which their tree is mirrored. With `in_place`, it is None.
    chain : The `Chain` to run.
    executor : A `concurrent.futures` executor to run on, in place of threads of our own.
    jobs : The number of those threads, from 1 to 256. The default is one for each core.
    skip_existing : Leaves outputs that exist as they are, which resumes a batch.
    finished : A function that gets each outcome as it comes. Like `progress`, it is called in the
        calling thread.

    {file_options}

    >>> outcomes = rtdsp.process_files("*.wav", "louder", rtdsp.Chain(), normalize=-1)
    """
    settings = from_arguments(FileSettings, locals())
    require_chain(chain)
    require_path("out_dir", out_dir, optional=True)
    require_function("progress", progress)
    require_function("finished", finished)
    _check_call(out_dir, settings, skip_existing, jobs, executor)
    paths = places.as_list(inputs, "give a path or a list of paths; for samples, use a Processor")
    pairs = pair_up(paths, None if out_dir is None else Path(out_dir), settings)
    folders = {Path(os.path.realpath(pair.output)).parent for pair in pairs if pair.output}
    with contextlib.ExitStack() as stack:
        # The drafts of a killed run may fill the disk, and a lost worker leaves more meanwhile.
        for folder in folders:
            remove_abandoned_drafts(folder)
            stack.callback(remove_abandoned_drafts, folder)
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(jobs or _cores(), "rtdsp-job"))
        batch = _Batch(pairs, chain, settings, executor, finished)
        batch.run(skip_existing, progress or (lambda _: None))
    return [batch.outcomes[index] for index in range(len(pairs))]


if process_files.__doc__ and process_file.__doc__:  # Python's -OO strips docstrings.
    _file_options = process_file.__doc__.split("\n\n")[2].strip()
    process_files.__doc__ = process_files.__doc__.format(file_options=_file_options)


def _check_call(
    out_dir: object, settings: FileSettings, skip_existing: bool, jobs: int | None, executor: object
) -> None:
    if (out_dir is None) != settings.in_place:
        raise UsageError("give --out-dir or --in-place, and not both")
    if skip_existing and (settings.in_place or settings.force):
        raise UsageError("--skip-existing goes with neither --in-place nor --force")
    if jobs is not None and executor is not None:
        raise UsageError("--jobs is for this machine; a cluster or executor has its own workers")
    if jobs is not None and jobs not in range(1, MAX_JOBS + 1):
        raise UsageError(f"--jobs takes 1 to {MAX_JOBS}, not {jobs!r}")
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise UsageError("executor must be one such as ThreadPoolExecutor(4); or give jobs=4")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass
class _Batch:
    _pairs: list[Pair]
    _chain: Chain
    _settings: FileSettings
    _executor: Executor
    _finished: Callable[[FileOutcome], object] | None

    def __post_init__(self) -> None:
        # A file's size stands for the work that it takes.
        self._sizes = {
            index: 1 + getattr(places.status(pair.input), "st_size", 0)
            for index, pair in enumerate(self._pairs)
            if pair.output and not pair.problem
        }
        self._levellings: dict[int, Levelling] = {}
        self._tasks: dict[int, Task] = {}
        self.outcomes: dict[int, FileOutcome] = {}

    def run(self, skip_existing: bool, progress: Progress) -> None:
        due = [index for index in range(len(self._pairs)) if self._is_due(index, skip_existing)]
        start = _ALBUM_SHARE if self._settings.album else 0.0
        if due and self._settings.album:
            self._level_album(lambda share: progress(start * share))
        dispatch(
            self._executor,
            {index: self._sizes[index] for index in due if index not in self.outcomes},
            self._begin,
            self._collect,
            lambda share: progress(start + (1 - start) * share),
        )

    def _level_album(self, progress: Progress) -> None:
        """Finds one gain for all the files, those that are skipped included."""
        tracks = {index: self._task(index) for index in self._sizes}

        def failed(index: int, error: Exception) -> None:
            # Without a file that was written before, the rest would get another gain than it did.
            if index in self.outcomes and self.outcomes[index].skipped:
                name = describe(self._pairs[index].input)
                raise AudioFileError(f"the gain depends on {name}, which now fails: {error}")
            self._fail(index, error)

        album = Album(tracks, self._sizes, self._executor, failed, progress)
        try:
            self._levellings = album.level(self._settings)
        except AudioFileError as error:
            for index in tracks:
                self._fail(index, AudioFileError(f"as an album, {error}"))

    def _is_due(self, index: int, skip_existing: bool) -> bool:
        """Whether the file is to be filtered. If it is not, its outcome is recorded now."""
        pair = self._pairs[index]
        if pair.problem or pair.output is None:
            self._settle(index, error=pair.problem)
        elif self._settings.in_place or self._settings.force or not places.status(pair.output):
            return True
        elif skip_existing:
            self._settle(index, skipped=True)
        else:
            self._settle(
                index, error=f"{describe(pair.output)} exists; give --skip-existing or --force"
            )
        return False

    def _task(self, index: int) -> Task:
        pair, levelling = self._pairs[index], self._levellings.get(index)
        assert pair.output
        task = Task(pair.input, pair.output, self._chain, self._settings, levelling)
        return task if is_local(self._executor) else task.for_another_process()

    def _begin(self, index: int) -> Work:
        self._tasks[index] = self._task(index)
        return self._tasks[index].run

    def _collect(self, index: int, future: Future[FileResult]) -> None:
        task = self._tasks.pop(index)
        try:
            result = future.result()
            task.publish()
        except Exception as error:
            self._fail(index, error)
        else:
            self._settle(index, result=result)

    def _fail(self, index: int, error: Exception) -> None:
        name = describe(self._pairs[index].input)
        reason = str(error) if isinstance(error, Error) else f"{type(error).__name__}: {error}"
        if index not in self.outcomes:
            self._settle(index, error=reason if name in reason else f"{name}: {reason}")

    def _settle(self, index: int, **fields: Any) -> None:
        pair = self._pairs[index]
        self.outcomes[index] = FileOutcome(input=pair.input, output=pair.output, **fields)
        if self._finished:
            self._finished(self.outcomes[index])
