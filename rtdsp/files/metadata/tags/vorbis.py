"""Vorbis comments, the tags of FLAC, Ogg and Opus."""

import base64
import re
from typing import Any

from mutagen import MutagenError, flac, ogg

from rtdsp.files.containers.film import Chapter
from rtdsp.files.metadata.tags.model import CoverArt, Tags, tag_name

_PICTURE_KEY = "metadata_block_picture"
_VALID_KEY = re.compile(r"[ -<>-}]+")
_MAX_FLAC_PICTURE = (1 << 24) - 1024
_LAST_PICTURE_KIND = 20
_APPLICATION_BLOCK = 2
_CHAPTER_KEY = re.compile(r"(chapter\d{2,5})(.*)", re.IGNORECASE)
_TIME = re.compile(r"(\d{1,4}):(\d\d):(\d\d(?:\.\d+)?)")
_CUE_SHEET, _APPLICATIONS = "the cue sheet", "FLAC application blocks"


def read(file: Any, tags: Tags) -> None:
    tags.native = file
    blocks = list(getattr(file, "pictures", ()))
    for key, value in file.tags or ():
        if key.lower() == _PICTURE_KEY:
            try:
                blocks.append(flac.Picture(base64.b64decode(value)))
            except (ValueError, MutagenError):
                tags.unreadable.append("a damaged picture")
        elif not _CHAPTER_KEY.fullmatch(key):
            tags.add(key, [value])
    for block in blocks:
        kind = block.type if block.type <= _LAST_PICTURE_KIND else 0
        mime = block.mime.encode("ascii", "replace").decode()  # ID3 takes only ASCII here.
        tags.pictures.append(CoverArt(block.data, mime, kind, block.desc))
    _read_chapters(file, tags)
    if getattr(file, "cuesheet", None):
        tags.native_only.append(_CUE_SHEET)
    if _application_blocks(file):
        tags.native_only.append(_APPLICATIONS)


def fill(file: Any, tags: Tags) -> list[str]:
    """Adds `tags` to a FLAC or Ogg file. Returns the names of what is lost."""
    lost = []
    # Setting tags by key would be slow, since each assignment searches all the others.
    file.tags[:] = [(key, value) for key, value in file.tags if key.lower() not in tags.text]
    for key, values in tags.text.items():
        if _VALID_KEY.fullmatch(key):
            file.tags.extend((key.upper(), value) for value in values)
        else:
            lost.append(tag_name(key))
    for picture in tags.pictures:
        block = flac.Picture()
        block.data, block.mime = picture.data, picture.mime
        block.type, block.desc = picture.kind, picture.description
        if not isinstance(file, flac.FLAC):
            file.tags.append((_PICTURE_KEY.upper(), base64.b64encode(block.write()).decode()))
        elif len(picture.data) <= _MAX_FLAC_PICTURE:
            file.add_picture(block)
        else:
            lost.append("a picture of more than 16 MB")
    if isinstance(tags.native, flac.FLAC | ogg.OggFileType):
        return lost + _copy_native(tags.native, file) + tags.unreadable
    for number, chapter in enumerate(tags.chapters):
        minutes, milliseconds = divmod(round(1000 * chapter.start), 60_000)
        time = f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
        file.tags.append((f"CHAPTER{number:03}", time))
        file.tags.append((f"CHAPTER{number:03}NAME", chapter.title))
    return lost + tags.native_only + tags.unreadable


def _chapter_comments(file: Any) -> list[tuple[str, str]]:
    return [(key, value) for key, value in file.tags or () if _CHAPTER_KEY.fullmatch(key)]


def _application_blocks(file: Any) -> list[Any]:
    blocks = getattr(file, "metadata_blocks", ())
    return [block for block in blocks if block.code == _APPLICATION_BLOCK]


def _read_chapters(file: Any, tags: Tags) -> None:
    comments = {key.lower(): value for key, value in _chapter_comments(file)}
    for key in [key for key in comments if key[-1].isdigit()]:
        if time := _TIME.fullmatch(comments[key].strip()):
            start = 3600 * int(time[1]) + 60 * int(time[2]) + float(time[3])
            tags.chapters.append(Chapter(start, None, comments.pop(f"{key}name", "")))
            del comments[key]
    tags.native_only += map(tag_name, comments)


def _copy_native(old: Any, new: Any) -> list[str]:
    """Copies the chapters and FLAC blocks, which `Tags` does not hold whole. Returns the losses."""
    new.tags.extend(_chapter_comments(old))
    blocks, sheet = _application_blocks(old), getattr(old, "cuesheet", None)
    if not isinstance(new, flac.FLAC):
        return [_APPLICATIONS] * bool(blocks) + [_CUE_SHEET] * bool(sheet)
    new.metadata_blocks += blocks
    if sheet and old.info.sample_rate != new.info.sample_rate:
        return [_CUE_SHEET]
    new.metadata_blocks += [sheet] if sheet else []
    return []
