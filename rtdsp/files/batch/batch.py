"""Many files at once, on any executor."""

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
from rtdsp.files.process import FileResult, Progress
from rtdsp.files.settings import FileSettings

MAX_JOBS = 256
_ALBUM_SHARE = 0.7  # of the progress, for finding the gain


@dataclass(frozen=True, kw_only=True)
class FileOutcome:
    """What became of one input: it has a `result`, or an `error`, or it was `skipped`."""

    input: Path
    output: Path | None
    result: FileResult | None = None
    error: str | None = None
    skipped: bool = False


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
    **options: Any,
) -> list[FileOutcome]:
    """Filters files, folders and globs into a mirror of their tree. A bad file stops no other.

    `options` are those of `process_file`; with `in_place=True`, `out_dir` is None. The work runs
    on `executor`, or else on `jobs` threads, one a core by default. `progress` gets the share that
    is done and `finished` each outcome as it comes, both in the calling thread.
    """
    settings = FileSettings(**options)
    require_chain(chain)
    _check_call(out_dir, settings, skip_existing, jobs, executor)
    named = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    pairs = pair_up(named, None if out_dir is None else Path(out_dir), settings)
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
        raise UsageError(f"--jobs takes 1 to {MAX_JOBS}, not {jobs}")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Batch:
    def __init__(
        self,
        pairs: list[Pair],
        chain: Chain,
        settings: FileSettings,
        executor: Executor,
        finished: Callable[[FileOutcome], object] | None,
    ) -> None:
        self._pairs, self._chain, self._settings = pairs, chain, settings
        self._executor, self._finished = executor, finished
        # A file's size stands for the work that it takes.
        self._sizes = {
            index: 1 + getattr(places.status(pair.input), "st_size", 0)
            for index, pair in enumerate(pairs)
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
        """Files that are skipped count too."""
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
        """Settles at once what needs no work."""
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
        return task if is_local(self._executor) else task.for_elsewhere()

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
