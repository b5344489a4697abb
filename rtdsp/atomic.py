"""Writing a file so that its name never holds half of it."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yields a new path beside `target`, and renames it over `target` if all goes well.

    A symbolic link is followed and an existing file's permissions are kept. Raises `OSError`.
    """
    target = Path(os.path.realpath(target))
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")
    draft.touch(exist_ok=False)
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
