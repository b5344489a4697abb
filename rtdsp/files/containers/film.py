"""A film is any file with a timeline, such as Matroska or MP4, even one with no picture."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from rtdsp.text import counted, plain

if TYPE_CHECKING:
    from rtdsp.files.containers import matroska

# These tags describe one encoding of a stream, and are false once it is encoded again.
ENCODING_TAGS = re.compile(r"(?i)(?:encoder|duration|bps|number_of_\w+|_statistics_\w+)(?:-|$)")


class Chapter(NamedTuple):
    start: float  # in seconds
    end: float | None
    title: str


@dataclass(frozen=True)
class FilmStream:
    index: int
    kind: str  # video, audio, subtitle, attachment or data; or our own kinds, cover and index
    codec: str
    start: float | None
    tags: dict[str, str]
    dispositions: tuple[str, ...]

    @classmethod
    def probed(cls, probe: dict[str, Any], has_chapters: bool) -> Self:
        dispositions = tuple(name for name, on in probe.get("disposition", {}).items() if on)
        kind, code = probe.get("codec_type", "data"), probe.get("codec_tag_string")
        if "attached_pic" in dispositions:
            kind = "cover"
        # MP4 has streams for its chapters and its time code, which the muxer makes afresh.
        elif kind == "data" and (code == "tmcd" or (has_chapters and code == "text")):
            kind = "index"
        start = float(probe["start_time"]) if "start_time" in probe else None
        codec, tags = probe.get("codec_name", "unknown"), probe.get("tags", {})
        return cls(probe["index"], kind, codec, start, tags, dispositions)

    def describe(self) -> str:
        details = (self.tags.get(key) for key in ("language", "title"))
        return plain(", ".join([self.codec, *(d[:60] for d in details if d and d != "und")]))


@dataclass(frozen=True)
class Film:
    opening: tuple[str, ...]  # ffmpeg's arguments that open the file as an input
    format: str  # the first of ffmpeg's names for the container
    streams: tuple[FilmStream, ...]
    sound: FilmStream  # the audio stream that is read
    offset: float  # seconds from the start of the file to the first frame that is read
    tags: dict[str, str]
    index_first: bool  # whether an MP4 file has its index ahead of its media
    has_chapters: bool
    header: "matroska.MatroskaHeader | None"  # only in Matroska and WebM

    @property
    def language(self) -> str:
        """The language of `sound`, as exactly as the file gives it; empty if it is not known."""
        given = self.header.language(self.sound.index) if self.header else ""
        known = (each for each in (given, self.sound.tags.get("language", "")) if each != "und")
        return next(filter(None, known), "")

    @property
    def track(self) -> int:
        """The number of `sound` among the audio streams, from 1."""
        return [each for each in self.streams if each.kind == "audio"].index(self.sound) + 1

    @property
    def is_one_track(self) -> bool:
        """Whether the file has no picture and no other audio track."""
        return sum(each.kind in ("video", "audio") for each in self.streams) == 1

    @property
    def is_song(self) -> bool:
        """Whether the file is MP4 with one audio track alone, as music and audiobooks are."""
        return self.format == "mov" and self.is_one_track

    @property
    def has_keyed_tags(self) -> bool:
        """Whether it has phones' tags (com.maker.name), which MP4 stores apart from iTunes tags."""
        return any(key.startswith("com.") for key in self.tags)

    @property
    def picture_codecs(self) -> set[str]:
        return {each.codec for each in self.streams if each.kind in ("video", "cover")}


def other_streams(streams: tuple[FilmStream, ...], sound: FilmStream) -> list[str]:
    """Names, for a notice, the streams that an output of `sound` alone would lack."""
    kinds = [s.kind for s in streams if s != sound and s.kind not in ("cover", "index")]
    nouns = {kind: f"{'other ' * (kind == 'audio')}{kind} stream" for kind in kinds}
    return [counted(kinds.count(kind), noun) for kind, noun in nouns.items()]
