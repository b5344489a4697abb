"""Scans an input only once, however many passes open it."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rtdsp.files.containers.film import FilmStream
    from rtdsp.files.read.scan import Scan


class Scanner:
    """Caches the scan of one input. It imports `scan` late, as most inputs are never scanned."""

    def __init__(self) -> None:
        self._found: Scan | None = None

    def scan(self, opening: Sequence[str], sound: FilmStream, may_change: bool) -> Scan:
        from rtdsp.files.read.scan import scan_stream

        self._found = self._found or scan_stream(opening, sound, may_change)
        return self._found

    def stop_widening(self) -> bool:
        """From now on the stream keeps its first layout. Returns whether that is a change."""
        found = self._found
        self._found = found and dataclasses.replace(found, widest=None)
        return bool(found and found.widest)
