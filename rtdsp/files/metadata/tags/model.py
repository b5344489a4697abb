"""Tags in a form that belongs to no file format."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from rtdsp.files.containers import gapless
from rtdsp.files.containers.film import Chapter
from rtdsp.text import quoted

FRONT_COVER = 3
# ffmpeg shows these as tags, but they name the container.
MP4_BRANDS = ("major_brand", "minor_version", "compatible_brands")


@dataclass(frozen=True)
class CoverArt:
    data: bytes
    mime: str
    kind: int = FRONT_COVER  # the picture type, as ID3 and FLAC number it
    description: str = ""


@dataclass
class Tags:
    # The keys are the names that Vorbis comments use, in lower case.
    text: dict[str, list[str]] = field(default_factory=dict)
    pictures: list[CoverArt] = field(default_factory=list)
    chapters: list[Chapter] = field(default_factory=list)
    # These are mutagen's tags as they were read, to be copied whole into the same tagging system.
    native: Any = None
    native_only: list[str] = field(default_factory=list)  # names of what only `native` holds
    unreadable: list[str] = field(default_factory=list)  # names of what no output can keep
    _added: set[tuple[str, str]] = field(default_factory=set)

    def add(self, key: str, values: Iterable[object]) -> None:
        if gapless.is_tag(key):  # Players would trim a new file by the old encoder's delay.
            return
        key = key.lower()
        for text in map(str, values):
            if text and (key, text) not in self._added:
                self._added.add((key, text))
                self.text.setdefault(key, []).append(text)

    def names(self, but: Collection[str] = ()) -> list[str]:
        """Names everything that is held here, for a notice, apart from the text tags in `but`."""
        text = [tag_name(key) for key in self.text if key not in but]
        others = ["the cover art"] * bool(self.pictures) + ["the chapters"] * bool(self.chapters)
        return text + others + self.native_only + self.unreadable

    def end_chapters(self, seconds: float) -> None:
        """Sorts the chapters. One with no end runs to the next, or if it is last, to `seconds`."""
        ordered = sorted(self.chapters, key=lambda chapter: chapter.start)
        ends = [*(chapter.start for chapter in ordered[1:]), seconds]
        self.chapters = [
            chapter._replace(end=max(chapter.start, chapter.end or end))
            for chapter, end in zip(ordered, ends, strict=False)
        ]


def tag_name(key: str) -> str:
    return f"the tag {quoted(key, 30)}"
