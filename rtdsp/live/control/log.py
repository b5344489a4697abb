"""The log file of an unattended rtdsp. It outlasts the process, and its size is bounded."""

import contextlib
import threading
import time
from pathlib import Path

from rtdsp.text import plain

MOST_BYTES = 1 << 18  # A larger log is renamed to .old, where it replaces the one before.
_LONGEST_MESSAGE = 4000
_LINES_SHOWN = 5


class Log:
    def __init__(self, path: Path) -> None:
        self.path, self._writing = path, threading.Lock()

    def write(self, kind: str, message: str) -> None:
        """Appends an entry. This never raises, since a full disk must not stop the sound."""
        text = "\n    ".join(map(plain, message[:_LONGEST_MESSAGE].split("\n")))
        with self._writing, contextlib.suppress(OSError):
            self.path.parent.mkdir(0o700, parents=True, exist_ok=True)
            with contextlib.suppress(FileNotFoundError):
                if self.path.stat().st_size > MOST_BYTES:
                    self.path.replace(self.path.with_suffix(".old"))
            with self.path.open("a", encoding="utf-8") as file:
                file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {kind}: {text}\n")


def last_lines(path: Path) -> list[str]:
    """Returns the lines of the log's last few entries."""
    try:
        lines = path.read_text("utf-8", "replace").splitlines()
    except OSError:
        return []
    starts = [number for number, line in enumerate(lines) if not line.startswith(" ")]
    return lines[min(starts[-_LINES_SHOWN:], default=0) :]
