"""Restores what ffmpeg drops from the tracks and chapters of a Matroska file.

Making the header longer would move every cluster. So ffmpeg is given titles with filler at their
ends, and the header is then written again within the room that the filler took.
"""

from pathlib import Path
from typing import BinaryIO

from rtdsp.errors import AudioFileError
from rtdsp.files.containers import ebml, matroska
from rtdsp.files.containers.ebml import Element, Span
from rtdsp.files.containers.film import Film
from rtdsp.files.containers.matroska import DROPPED, DROPPED_WITHIN, NAME, TRACK_TYPE

_FILLER = "#"
# The filler goes on a command line, and Windows allows 32,767 characters there.
_MOST_FILLER = 12_000
# An element that encloses a restored one may need more bytes to state its size.
_SLACK = 8
# ffmpeg moves the chapters along with streams that start later than this.
_LATEST_START_SECONDS = 0.05


class HeaderRepair:
    """Repairs one output. `lost_from_film` later finds and names whatever it could not restore."""

    def __init__(self, film: Film, header: matroska.MatroskaHeader, sound: int) -> None:
        """`sound` is the index of the new sound among the output's streams."""
        self._header, self._sound = header, sound
        self._title = next((v for k, v in film.sound.tags.items() if k.lower() == "title"), "")
        sizes = [len(each.encode()) for track in header.tracks for each in _dropped(track)]
        self._track_room = _room(sum(sizes) + _SLACK * len(sizes))
        start = min((each.start for each in film.streams if each.start is not None), default=0)
        keeps_chapters = film.has_chapters and abs(start) < _LATEST_START_SECONDS
        self._chapter_room = _room(len(header.chapters.body)) if keeps_chapters else 0

    def arguments(self) -> list[str]:
        """Returns the arguments that add the filler. They must follow other metadata arguments."""
        title = f"title={self._title}{_FILLER * self._track_room}"
        arguments = [f"-metadata:s:{self._sound}", title] if self._track_room else []
        if self._chapter_room:
            arguments += ["-metadata:c:0", f"title={_FILLER * self._chapter_room}"]
        return arguments

    def apply(self, path: Path) -> None:
        with path.open("r+b") as file:
            parts = matroska.find_parts(file)
            if self._track_room:
                span = parts[matroska.TRACKS]
                _overwrite(file, span, self._tracks(matroska.read(file, span).children()))
            if self._chapter_room:
                _overwrite(file, parts.get(matroska.CHAPTERS), self._header.chapters)

    def _tracks(self, entries: list[Element]) -> Element:
        old = self._header.tracks
        sound = [each for each in entries[self._sound].children() if each.id != NAME]
        sound += [Element(NAME, self._title.encode())] if self._title else []
        entries[self._sound] = ebml.master(entries[self._sound].id, sound)
        old_types, new_types = (
            [e.child(TRACK_TYPE).number for e in side] for side in (old, entries)
        )
        if old_types == new_types:
            entries = [_merged(new, was, DROPPED) for new, was in zip(entries, old, strict=True)]
        return ebml.master(matroska.TRACKS, entries, checksum=not self._header.is_webm)


def _room(size: int) -> int:
    """Returns the length of filler that makes room for `size` bytes, or 0 for none or too many."""
    return size + _SLACK + ebml.SMALLEST_VOID if 0 < size <= _MOST_FILLER else 0


def _dropped(track: Element) -> list[Element]:
    found = [each for each in track.children() if each.id in DROPPED]
    for parent, ids in DROPPED_WITHIN.items():
        found += (each for each in track.child(parent).children() if each.id in ids)
    return found


def _merged(new: Element, old: Element, ids: tuple[int, ...]) -> Element:
    """Returns a copy of `new` that has the children of `old` with those IDs."""
    restored = {each.id: each for each in old.children() if each.id in ids}
    children = [
        _merged(each, old.child(each.id), DROPPED_WITHIN[each.id])
        if each.id in DROPPED_WITHIN
        else each
        for each in new.children()
        if each.id not in restored
    ]
    return ebml.master(new.id, [*children, *restored.values()])


def _overwrite(file: BinaryIO, span: Span | None, element: Element) -> None:
    data = element.encode()
    if not span or (spare := span.end - span.start - len(data)) < ebml.SMALLEST_VOID:
        raise AudioFileError(
            "this ffmpeg left no room for the languages and chapters of the film; "
            "try another version of it, or write the sound alone as FLAC"
        )
    file.seek(span.start)
    file.write(data + ebml.void(spare))
