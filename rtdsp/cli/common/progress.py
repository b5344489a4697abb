"""A progress bar that appears only on a terminal, and only if the work lasts."""

import sys
import time
from typing import Any, Self

_DELAY_SECONDS = 0.5


class ProgressBar:
    """Call `show` as the work goes on, and `hide` before printing."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _DELAY_SECONDS if sys.stderr.isatty() else None
        self._bar: Any = None
        self.label = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.hide()

    def show(self, share: float) -> None:
        if self._bar is None:
            if self._due is None or time.monotonic() < self._due or not share:
                return
            self._bar = _new_bar()
        self._bar.update(self._bar.task_ids[0], completed=share, description=self.label)
        self._bar.start()

    def hide(self) -> None:
        """Clears the line, for a message or for good. `show` brings the bar back."""
        if self._bar is not None and self._bar.live.is_started:
            self._bar.stop()


def _new_bar() -> Any:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(compact=True),
        "left",
        progress.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task("", total=1)
    return bar
