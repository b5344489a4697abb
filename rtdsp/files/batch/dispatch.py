"""Hands work to an executor, and collects each result in the calling thread."""

import contextlib
import functools
import itertools
import queue
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from typing import Any, TypeAlias

from rtdsp.errors import Error, UsageError
from rtdsp.files.process import Progress
from rtdsp.text import quoted

Work: TypeAlias = Callable[[Progress | None], object]

_MAX_SUBMITTED = 4096
_PROGRESS_SECONDS = 0.1
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


def is_local(executor: Executor) -> bool:
    return isinstance(executor, ThreadPoolExecutor)


def dispatch(
    executor: Executor,
    sizes: Mapping[int, int],
    work_for: Callable[[int], Work],
    collect: Callable[[int, Future[Any]], None],
    progress: Progress | None,
) -> None:
    """Runs the work for each key of `sizes`, whose values weigh its share of the progress."""
    stopping = threading.Event()
    shares: dict[int, float] = {}  # the progress of each file that a thread is working on
    running: dict[Future[Any], int] = {}
    ended: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def report(index: int, share: float) -> None:
        if stopping.is_set():
            raise CancelledError
        shares[index] = share

    waiting, total, done = iter(sizes), sum(sizes.values()), 0
    try:
        while done < total:
            for index in itertools.islice(waiting, _MAX_SUBMITTED - len(running)):
                reporter = functools.partial(report, index) if is_local(executor) else None
                future = _submit(executor, work_for(index), reporter)
                running[future] = index
                future.add_done_callback(ended.put)
            with contextlib.suppress(queue.Empty):
                future = ended.get(timeout=_PROGRESS_SECONDS)
                index = running.pop(future)
                shares.pop(index, None)
                collect(index, future)
                done += sizes[index]
            if progress:
                begun = sum(sizes[i] * share for i, share in shares.copy().items())
                progress((done + begun) / total)
    finally:
        # A thread may be just now putting its file in place, and the caller must still be told.
        stopping.set()
        unstopped = [future for future in running if not future.cancel()]
        if is_local(executor):
            wait(unstopped)
        for future in unstopped:
            if future.done() and not future.exception():
                collect(running[future], future)


def _submit(executor: Executor, work: Work, progress: Progress | None) -> Future[Any]:
    try:
        return executor.submit(functools.partial(work, progress))
    except RuntimeError as error:  # The executor has broken down.
        failed: Future[Any] = Future()
        failed.set_exception(error)
        return failed


@contextlib.contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """Yields the dask.distributed cluster at `address` as an executor."""
    try:
        import distributed
    except ImportError:
        raise Error("--cluster needs dask.distributed: pip install 'rtdsp[cluster]'") from None
    if not address:  # dask would start a cluster of its own.
        raise UsageError("--cluster needs the scheduler's address, such as tcp://HOST:8786")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise UsageError(f"{quoted(address)} is not a scheduler's address: {error}") from None
    except OSError:
        raise Error(
            f"no dask scheduler answers at {quoted(address)} within {_CONNECT_SECONDS} s"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise Error(
                f"the cluster at {quoted(address)} has had no worker for {_WORKER_SECONDS} s"
            ) from None
        yield client.get_executor(pure=False)
