"""Checks that refuse any operation that could cost the user a recording."""

import stat
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from rtdsp.atomic import is_read_only
from rtdsp.errors import AudioFileError, UsageError
from rtdsp.files import places
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.containers.subtypes import bits, is_exact
from rtdsp.files.places import Place, describe
from rtdsp.files.settings import FileSettings
from rtdsp.files.target import Target, changes_codec

Version: TypeAlias = tuple[int, int, int] | None


def resolve_output(input: Place, output: Place | None, in_place: bool) -> Place:
    if not in_place:
        if output is None:
            raise UsageError("give an output, or in_place=True")
        return output
    if output is not None and output != input:
        raise UsageError("in_place=True replaces the input; give None as the output")
    return input


def check_places(input: Place, output: Place, settings: FileSettings) -> None:
    """Raises for those problems with the input and output that show before anything is read."""
    source, existing = places.status(input), places.status(output)
    if source and stat.S_ISDIR(source.st_mode):
        raise UsageError(f"{describe(input)} is a folder; give --out-dir DIR for what it holds")
    if existing and stat.S_ISDIR(existing.st_mode):
        raise UsageError(f"{describe(output)} is a folder; name a file, or give it as --out-dir")
    path = places.as_path(output)
    if settings.in_place:
        if path is None or places.is_stream(input):
            raise UsageError(f"--in-place needs a file, and {describe(input)} is not one")
    elif places.identity(input) and places.identity(input) == places.identity(output):
        raise UsageError(
            f"{describe(input)} and {describe(output)} are the same file; "
            "write to another, or give --in-place"
        )
    elif existing and not places.is_stream(output) and not settings.force:
        raise AudioFileError(f"{describe(output)} exists; give --force to replace it")
    if path and not places.is_stream(output) and is_read_only(path):
        raise AudioFileError(f"{describe(output)} is read-only, so it is not replaced")


def version(place: Place) -> Version:
    """Returns a value that changes whenever the file does."""
    found = places.status(place)
    return found and (found.st_ino, found.st_size, found.st_mtime_ns)


def check_format_holds_all(source: AudioSource, target: Target, settings: FileSettings) -> None:
    """Raises unless the replacement's format holds all that the input's does."""
    old, new = source.subtype, target.subtype
    if is_exact(old) and not is_exact(new):
        change = f"lossy {new}"
    elif is_exact(old) and bits(new) < bits(old) and not settings.subtype:
        change = f"{new}, which holds less than its {old}"
    elif changes_codec(source, new) and not settings.subtype:
        change = f"{new}, which is not its own codec"
    elif target.rate != source.rate and not settings.rate:
        change = f"audio at {target.rate} Hz, not {source.rate} Hz"
    else:
        return
    raise AudioFileError(f"{source.name} would be replaced by {change}; write to another file")


def check_nothing_in_doubt(warnings: Sequence[str], losses: Sequence[str], name: str) -> None:
    """Raises unless all that the input holds was understood, and is in its replacement."""
    if warnings:
        raise AudioFileError(f"{warnings[0]}\nIt is not replaced; write to another file.")
    if losses:
        raise AudioFileError(
            f"{name} would lose {', '.join(losses)}, so it is not replaced; write to another file"
        )


def check_streams_whole(source: AudioSource, target: Target, draft: Path) -> None:
    if target.film:
        from rtdsp.files.metadata.film_check import lost_packets

        check_nothing_in_doubt((), lost_packets(target.film, draft), source.name)


def check_unchanged(input: Place, before: Version) -> None:
    if version(input) != before:
        raise AudioFileError(f"{describe(input)} changed while it was read, so it is not replaced")
