"""Writes tags to any output."""

from pathlib import Path

import mutagen
from mutagen import aiff, flac, mp3, oggopus, oggvorbis
from mutagen.mp4 import MP4

from rtdsp.errors import AudioFileError
from rtdsp.files.containers.riff import Chunk
from rtdsp.files.metadata.tags import id3, info, mp4, vorbis
from rtdsp.files.metadata.tags.model import Tags

_FILE_TYPES = {
    "FLAC": [flac.FLAC],
    "OGG": [oggvorbis.OggVorbis, oggopus.OggOpus],
    "MP3": [mp3.MP3],
    "AIFF": [aiff.AIFF],
    "M4A": [MP4],
}
# libsndfile writes these as AIFF's own text chunks, for programs that do not read ID3.
_AIFF_STRINGS = ("title", "artist", "comment", "copyright")
_MAX_STRING = 1000


def aiff_strings(tags: Tags) -> dict[str, str]:
    joined = {key: "; ".join(tags.text.get(key, ())) for key in _AIFF_STRINGS}
    return {
        key: text for key, text in joined.items() if 0 < len(text) <= _MAX_STRING and text.isascii()
    }


def wav_tag_chunks(tags: Tags) -> tuple[list[Chunk], list[str]]:
    """Returns an INFO chunk for old programs and an ID3 chunk for the rest, and what is lost."""
    block, lost = id3.encode(tags)
    chunks = Chunk(b"LIST", info.encode(tags)), Chunk(b"id3 ", block)
    return [chunk for chunk in chunks if chunk.body], lost


def write_tags(tags: Tags, path: Path, container: str) -> list[str]:
    """Tags a file, and returns what is lost. CAF has its text already, and M4A its chapters."""
    held = tags.text or tags.pictures or tags.chapters or tags.native or tags.native_only
    if container not in _FILE_TYPES or not held:
        return tags.names(but=tags.text if container == "CAF" else ())
    try:
        kinds = _FILE_TYPES[container]
        file = kinds[0](path) if len(kinds) == 1 else mutagen.File(path, kinds)
        if file.tags is None:
            file.add_tags()
        if container in ("MP3", "AIFF"):
            version, lost = id3.fill(file.tags, tags)
            file.save(v2_version=version)
        else:
            lost = (mp4 if container == "M4A" else vorbis).fill(file, tags)
            file.save()
    except mutagen.MutagenError as error:
        if isinstance(error.args[0], OSError):
            raise error.args[0] from None
        raise AudioFileError(f"cannot write the tags: {error}; write WAV or FLAC") from None
    return lost
