"""Reads the details of Matroska's tracks and chapters that ffmpeg does not copy."""

import itertools
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from rtdsp.files.containers import ebml
from rtdsp.files.containers.ebml import Element, Span
from rtdsp.text import plain

TRACKS, CHAPTERS = 0x1654AE6B, 0x1043A770
TRACK_TYPE, NAME = 0x83, 0x536E
_DOC_TYPE, _CLUSTER = 0x4282, 0x1F43B675
_SEEK_HEAD, _SEEK_ID, _SEEK_POSITION = 0x114D9B74, 0x53AB, 0x53AC
_CODEC, _LANGUAGE_BCP47, _ENABLED = 0x86, 0x22B59D, 0xB9
_VIDEO, _CROPS = 0xE0, (0x54AA, 0x54BB, 0x54CC, 0x54DD)
_AUDIO, _EMPHASIS = 0xE1, 0x52F1
# These flag hearing impaired, visually impaired, text descriptions, original and commentary.
_FLAGS = (0x55AB, 0x55AC, 0x55AD, 0x55AE, 0x55AF)
# Some or all versions of ffmpeg drop these from a track's entry, and from the elements within it.
DROPPED = (_LANGUAGE_BCP47, _ENABLED, *_FLAGS)
DROPPED_WITHIN = {_VIDEO: _CROPS, _AUDIO: (_EMPHASIS,)}
# These are video, audio, subtitles and timed metadata. ffmpeg skips tracks of other types.
_STREAM_TYPES = (1, 2, 0x11, 0x21)
_ATOM, _DISPLAY, _CHAPTER_LANGUAGES = 0xB6, 0x80, (0x437C, 0x437D)
_ORDERED, _HIDDEN = 0x45DD, 0x98
_MOST_PARTS, _LARGEST_PART = 1000, 1 << 24


@dataclass(frozen=True)
class MatroskaHeader:
    is_webm: bool
    tracks: tuple[Element, ...]  # the track entry for each of ffmpeg's streams but attachments
    chapters: Element

    def language(self, index: int) -> str:
        """Returns the BCP 47 language of stream `index`, such as pt-BR, or an empty string."""
        return "".join(each.child(_LANGUAGE_BCP47).text for each in self.tracks[index : index + 1])

    def details(self) -> Iterator[str]:
        """Names whatever a copy by ffmpeg alone may lack. ffprobe shows the other flags."""
        for index, track in enumerate(self.tracks):
            if "-" in (language := self.language(index)):
                yield f"the language {plain(language[:40])}"
            if track.child(_ENABLED).body and not track.child(_ENABLED).number:
                yield "the mark of a disabled track"
            if any(track.child(_VIDEO).child(side).number for side in _CROPS):
                yield "the cropping of the picture"
            if track.child(_AUDIO).child(_EMPHASIS).number:
                yield "the mark of pre-emphasis"
        editions = self.chapters.children()
        atoms = [each for edition in editions for each in edition.children() if each.id == _ATOM]
        is_ordered = any(each.child(_ORDERED).number for each in editions)
        is_nested = any(each.child(_ATOM).body or each.child(_HIDDEN).number for each in atoms)
        if len(editions) > 1 or is_ordered or is_nested:
            yield "the editions and levels of the chapters"
        displays = (each for atom in atoms for each in atom.children() if each.id == _DISPLAY)
        if {each.child(id).text for each in displays for id in _CHAPTER_LANGUAGES} - {"", "und"}:
            yield "the languages of the chapters"


def read_header(file: BinaryIO) -> MatroskaHeader:
    parts = find_parts(file)
    tracks, chapters = (
        read(file, parts[id]) if id in parts else Element(id, b"") for id in (TRACKS, CHAPTERS)
    )
    entries = (each for each in tracks.children() if each.child(_CODEC).body)
    streams = tuple(each for each in entries if each.child(TRACK_TYPE).number in _STREAM_TYPES)
    is_webm = any(read(file, each).child(_DOC_TYPE).text == "webm" for each in _outermost(file)[:1])
    return MatroskaHeader(is_webm, streams, chapters)


def has_trailer(file: BinaryIO) -> bool:
    """Whether anything follows the segment."""
    return any(each.end < file.seek(0, os.SEEK_END) for each in _outermost(file)[1:])


def find_parts(file: BinaryIO) -> dict[int, Span]:
    """Finds the segment's top-level elements, by ID. An editor may put some after the clusters."""
    found: list[Span] = []
    for segment in _outermost(file)[1:]:
        end = min(segment.end, file.seek(0, os.SEEK_END))
        leading = itertools.islice(ebml.spans(file, segment.body, end), _MOST_PARTS)
        found += itertools.takewhile(lambda each: each.id != _CLUSTER, leading)
        # The list grows as it is read, since one seek head can point to another.
        for part in itertools.islice(found, _MOST_PARTS):
            for seek in read(file, part).children() if part.id == _SEEK_HEAD else ():
                if (id := seek.child(_SEEK_ID).number) in (_SEEK_HEAD, TRACKS, CHAPTERS):
                    at = segment.body + seek.child(_SEEK_POSITION).number
                    span = next(ebml.spans(file, at, end), None)
                    found += [span] if span and span.id == id and span not in found else []
    return {each.id: each for each in reversed(found)}


def read(file: BinaryIO, span: Span) -> Element:
    file.seek(span.body)
    return Element(span.id, file.read(min(span.end - span.body, _LARGEST_PART)))


def _outermost(file: BinaryIO) -> list[Span]:
    """Returns the file's two outermost elements: the EBML header and the segment."""
    return list(itertools.islice(ebml.spans(file, 0, file.seek(0, os.SEEK_END)), 2))
