"""Reads and writes in threads of their own, up to a few blocks ahead of or behind the chain."""

import collections
import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from rtdsp.files.containers.subtypes import Samples

_BLOCKS_AHEAD = 4


class CallThread:
    """Makes calls one after another in one thread, which ends with `stack`."""

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._thread = ThreadPoolExecutor(1, "rtdsp-file")
        self._calls: collections.deque[Future[Any]] = collections.deque()
        stack.callback(self._thread.shutdown, cancel_futures=True)

    def call(self, function: Callable[..., object], *arguments: object) -> Any:
        """Queues a call. If too many wait, awaits the oldest, and returns or raises as that did."""
        self._calls.append(self._thread.submit(function, *arguments))
        return self._calls.popleft().result() if len(self._calls) > _BLOCKS_AHEAD else None

    def wait(self) -> None:
        while self._calls:
            self._calls.popleft().result()


def read_ahead(blocks: Iterator[Samples], stack: contextlib.ExitStack) -> Iterator[Samples]:
    worker = CallThread(stack)
    for _ in range(_BLOCKS_AHEAD):
        worker.call(next, blocks, None)
    return _until_none(lambda: worker.call(next, blocks, None))


def _until_none(fetch: Callable[[], Samples | None]) -> Iterator[Samples]:
    while (block := fetch()) is not None:
        yield block
