"""Opening a file for a library that would trust its name over its content."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO


@contextlib.contextmanager
def open_nameless(path: Path) -> Iterator[BinaryIO]:
    """Hides the file's name, since soundfile and mutagen would judge the format by its ending."""
    with path.open("rb") as named, open(named.fileno(), "rb", closefd=False) as nameless:
        yield nameless
