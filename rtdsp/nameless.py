"""Opening a file for a library that would trust its name over its content."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO


@contextlib.contextmanager
def open_nameless(path: Path) -> Iterator[BinaryIO]:
    """soundfile takes *.raw for audio without a header, and mutagen goes by the ending too."""
    with path.open("rb") as named, open(named.fileno(), "rb", closefd=False) as nameless:
        yield nameless
