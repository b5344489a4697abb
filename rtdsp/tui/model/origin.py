"""Tracks the file that a chain came from, and names the file to save it in."""

import contextlib
import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Self

from rtdsp.chain.chain import Chain
from rtdsp.errors import Error, UsageError
from rtdsp.formats import library
from rtdsp.text import quoted

_LONGEST_NAME = 60
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")


class Origin:
    """A preset as it was loaded or last saved. `load` reads it again."""

    def __init__(
        self, chain: Chain, path: Path | None = None, load: Callable[[], Chain] | None = None
    ) -> None:
        self.become(chain, path, load)

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls(library.load(path), path)

    @classmethod
    def playing(cls, heard: Chain, path: Path | None, load: Callable[[], Chain]) -> Self:
        """Reads the playing chain's file again, as `heard` may have been edited since it loaded."""
        with contextlib.suppress(Error):
            heard = load() if path else heard
        return cls(heard, path, load)

    def become(
        self, chain: Chain, path: Path | None, load: Callable[[], Chain] | None = None
    ) -> None:
        self.chain, self.path = chain, path
        self.load = load or functools.partial(library.load, path or "")
        self._version = self._file_version()

    @property
    def title(self) -> str:
        return self.chain.name or (self.path.stem if self.path else "Untitled")

    def has_additions(self) -> bool:
        """Whether `load` gives more stages than the file holds, as for presets in series."""
        try:
            return self.path is not None and len(self.load()) > len(library.load(self.path))
        except Error:
            return False

    def catch_up(self) -> None:
        """Reads the file again if another program has saved it."""
        if (version := self._file_version()) != self._version:
            self._version = version
            with contextlib.suppress(Error):
                self.chain = self.load()

    def _file_version(self) -> int | None:
        try:
            return self.path.stat().st_mtime_ns if self.path else None
        except OSError:
            return None


def is_users_own(path: Path) -> bool:
    """Whether `path` is a TOML preset in the user's folder, and not a link to one elsewhere."""
    return path.suffix == ".toml" and library.lies_in(library.user_folder(), path)


def is_bundled(path: Path) -> bool:
    return library.lies_in(library.bundled_folder(), path)


def path_for(name: str) -> Path:
    """Returns the path in the user's folder for a preset's name. It is valid on every system."""
    stem = re.sub(r"\W+", "-", name.lower()).strip("-")
    if not stem:
        raise UsageError("give a name with a letter or a digit in it")
    if len(name) > _LONGEST_NAME:
        raise UsageError(f"{quoted(name, 20)} is too long; use up to {_LONGEST_NAME} characters")
    suffix = "-preset.toml" if _WINDOWS_DEVICES.fullmatch(stem) else ".toml"
    return library.user_folder() / (stem + suffix)
