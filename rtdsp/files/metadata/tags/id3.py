"""ID3v2, the tags of MP3, AIFF and some WAV files."""

import copy
import io
from typing import Any

from mutagen import id3

from rtdsp.files.containers import gapless
from rtdsp.files.containers.film import Chapter
from rtdsp.files.containers.loudness_tags import states_loudness
from rtdsp.files.metadata.tags.model import CoverArt, Tags, tag_name

_FRAMES = {
    "title": "TIT2",
    "subtitle": "TIT3",
    "grouping": "TIT1",
    "artist": "TPE1",
    "albumartist": "TPE2",
    "conductor": "TPE3",
    "remixer": "TPE4",
    "album": "TALB",
    "composer": "TCOM",
    "lyricist": "TEXT",
    "genre": "TCON",
    "date": "TDRC",
    "originaldate": "TDOR",
    "tracknumber": "TRCK",
    "discnumber": "TPOS",
    "compilation": "TCMP",
    "copyright": "TCOP",
    "organization": "TPUB",
    "isrc": "TSRC",
    "bpm": "TBPM",
    "initialkey": "TKEY",
    "language": "TLAN",
    "media": "TMED",
    "mood": "TMOO",
    "encoder": "TSSE",
    "encodedby": "TENC",
    "titlesort": "TSOT",
    "artistsort": "TSOP",
    "albumsort": "TSOA",
    "albumartistsort": "TSO2",
}
_KEYS = {frame: key for key, frame in _FRAMES.items()}
_UTF8 = id3.Encoding.UTF8
_MOST_IN_A_TABLE = 255
_LATEST_MS = 0xFFFFFFFF


class CHAP(id3.CHAP):  # type: ignore[misc]
    """A chapter that keeps its order, which players show. mutagen sorts all but APIC by size."""

    FrameID = "APIC"  # This affects only the sorting. mutagen writes the class's name.


def read(native: Any, tags: Tags) -> None:
    """Adds ID3 tags to `tags`. Load them with translate=False, or mutagen drops old frames."""
    tags.native = native
    tags.unreadable += map(tag_name, drop_unknown_loudness(native))
    if native.unknown_frames:
        tags.unreadable.append("ID3 frames of unknown kinds")
    # rtdsp does not trim an MP3 by its iTunSMPB tag, and the tag is false of any new encoding.
    for key in list(filter(gapless.is_tag, native)):
        del native[key]
        tags.unreadable.append(gapless.LOST)
    modern = copy.deepcopy(native)
    modern.update_to_v24()
    if native.version[:2] not in ((2, 3), (2, 4)):
        tags.native = modern
    for frame in modern.values():
        kind = frame.FrameID
        if kind in _KEYS:
            tags.add(_KEYS[kind], frame.text)
        elif kind == "TXXX":
            tags.add(frame.desc, frame.text)
        elif kind == "COMM" and not frame.desc.startswith("iTun"):
            tags.add("comment", frame.text)
        elif kind == "USLT":
            tags.add("lyrics", [frame.text])
        elif kind == "APIC":
            tags.pictures.append(CoverArt(frame.data, frame.mime, int(frame.type), frame.desc))
        elif kind == "CHAP":
            title = str(frame.sub_frames.get("TIT2", ""))
            tags.chapters.append(Chapter(frame.start_time / 1000, frame.end_time / 1000, title))
            if set(frame.sub_frames) - {"TIT2"}:
                tags.native_only.append("the pictures and links of the chapters")
        elif kind != "CTOC":
            tags.native_only.append(tag_name(frame.HashKey))


def fill(destination: Any, tags: Tags) -> tuple[int, list[str]]:
    """Adds `tags` to an ID3 block. Returns the version of ID3v2 to save, and what is lost."""
    if not isinstance(tags.native, id3.ID3):
        text = map(_text_frame, tags.text.items())
        for frame in (*text, *_picture_frames(tags.pictures), *_chapter_frames(tags.chapters)):
            destination.add(frame)
        return 4, tags.native_only + tags.unreadable
    for frame in tags.native.values():
        destination.add(CHAP(**vars(frame)) if isinstance(frame, id3.CHAP) else frame)
    # A WAV or AIFF file may have further tags outside its ID3 chunk.
    inside = Tags()
    read(tags.native, inside)
    for item in tags.text.items():
        if item[0] not in inside.text:
            destination.add(_text_frame(item))
    return (3 if tags.native.version[:2] == (2, 3) else 4), tags.unreadable


def encode(tags: Tags) -> tuple[bytes, list[str]]:
    """Returns a whole ID3 block, which is empty if there are no tags, and what is lost."""
    block, encoded = id3.ID3(), io.BytesIO()
    version, lost = fill(block, tags)
    if block:
        block.save(encoded, v2_version=version, padding=lambda _: 0)
    return encoded.getvalue(), lost


def encode_as_it_is(native: Any) -> bytes:
    """Returns a whole ID3 block, with its unknown frames, and in its own version if possible."""
    version, encoded = 3 if native.version[:2] == (2, 3) else 4, io.BytesIO()
    if native.version[:2] != (2, version):
        native.update_to_v24()
    for chapter in native.getall("CHAP"):
        native[chapter.HashKey] = CHAP(**vars(chapter))
    native.save(encoded, v2_version=version, v23_sep=None, padding=lambda _: 0)
    return encoded.getvalue()


def drop_unknown_loudness(native: Any) -> list[str]:
    """Removes RGAD and XRVA, which mutagen keeps only as bytes, and returns their names."""
    named = [(frame[:4].decode("latin-1"), frame) for frame in native.unknown_frames]
    native.unknown_frames = [frame for name, frame in named if not states_loudness(name)]
    return [name for name, _ in named if states_loudness(name)]


def _text_frame(item: tuple[str, list[str]]) -> Any:
    key, values = item
    if key == "comment":
        return id3.COMM(encoding=_UTF8, lang="eng", text=values)
    if key == "lyrics":
        return id3.USLT(encoding=_UTF8, lang="eng", text="\n".join(values))
    if key in _FRAMES:
        frame = id3.Frames[_FRAMES[key]](encoding=_UTF8, text=values)
        # A date frame drops what it cannot parse.
        if list(map(str, frame.text)) == values:
            return frame
    return id3.TXXX(encoding=_UTF8, desc=key.upper(), text=values)


def _picture_frames(pictures: list[CoverArt]) -> list[Any]:
    frames: dict[str, Any] = {}
    for number, picture in enumerate(pictures, 1):
        description = picture.description
        while description in frames:  # ID3 tells pictures apart only by their descriptions.
            description += f" {number}"
        frames[description] = id3.APIC(_UTF8, picture.mime, picture.kind, description, picture.data)
    return list(frames.values())


def _chapter_frames(chapters: list[Chapter]) -> list[Any]:
    frames = []
    for number, (start, end, title) in enumerate(chapters):
        times = (min(round(1000 * seconds), _LATEST_MS) for seconds in (start, end or start))
        frames.append(CHAP(f"ch{number:05}", *times, sub_frames=[id3.TIT2(_UTF8, title)]))
    if 0 < len(frames) <= _MOST_IN_A_TABLE:
        flags = id3.CTOCFlags.TOP_LEVEL | id3.CTOCFlags.ORDERED
        frames.append(id3.CTOC("toc", flags, [frame.element_id for frame in frames]))
    return frames
