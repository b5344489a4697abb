"""Reads the tags of any input."""

import io
from collections.abc import Iterable
from pathlib import Path

import mutagen
from mutagen import aiff, apev2, flac, mp3, ogg
from mutagen.id3 import ID3
from mutagen.mp4 import MP4

from rtdsp.files.containers.loudness_tags import states_loudness
from rtdsp.files.containers.mp3 import ends_in_lyrics, mp3_start
from rtdsp.files.containers.riff import Riff
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.metadata import wav_chunks
from rtdsp.files.metadata.tags import caf, id3, info, mp4, vorbis
from rtdsp.files.metadata.tags.model import MP4_BRANDS, Tags, tag_name
from rtdsp.nameless import open_nameless

# These are libsndfile's and ffmpeg's keys, where they differ from ours.
_OUR_KEYS = {"software": "encoder", "track": "tracknumber", "album_artist": "albumartist"}
_AIFF_TEXT = {b"NAME": "title", b"AUTH": "artist", b"ANNO": "comment", b"(c) ": "copyright"}


def read_tags(source: AudioSource) -> Tags:
    tags = Tags()
    try:
        if source.riff:
            _read_wav(source.riff, tags)
        elif source.container in ("AIFF", "CAF"):
            _read_apple(source, tags)
        elif source.path and not _read_file(source.path, source.container, tags):
            _add_missing(tags, source.strings.items())
    # Damaged tags are no reason to refuse the audio, and mutagen fails on them in many ways.
    except Exception:
        tags.unreadable.append("tags that are damaged")
    # Encoders of M4A give a language to any music, so there it means nothing.
    if source.film and not source.film.is_song:
        _add_missing(tags, [("language", source.film.language)])
    if source.pictures > len(tags.pictures):
        tags.unreadable.append("the cover art")
    tags.chapters = source.chapters or tags.chapters
    tags.end_chapters((source.frames or 0) / source.rate)
    return tags


def _read_wav(riff: Riff, tags: Tags) -> None:
    listed: dict[str, str] = {}
    blocks = []
    for chunk in (*riff.before, *riff.after):
        if chunk.name == b"LIST" and chunk.body.startswith(b"INFO"):
            listed |= info.read(chunk.body, riff.order)
        elif chunk.name.lower() == b"id3 ":
            blocks.append(chunk.body)
        elif chunk.name not in wav_chunks.STRUCTURAL:
            tags.unreadable.append(chunk.label)
    _read_id3_and_text(blocks, listed.items(), tags)


def _read_apple(source: AudioSource, tags: Tags) -> None:
    text = []
    for name, body in source.chunks:
        if name == b"info":
            text += caf.read(body)
        elif name in _AIFF_TEXT:
            text.append((_AIFF_TEXT[name], info.decode(body.rstrip(b"\0"))))
    _read_id3_and_text(
        [body for name, body in source.chunks if name.upper() == b"ID3 "], text, tags
    )


def _read_id3_and_text(blocks: list[bytes], text: Iterable[tuple[str, str]], tags: Tags) -> None:
    try:
        for block in blocks:
            id3.read(ID3(io.BytesIO(block), translate=False, load_v1=False), tags)
    finally:
        _add_missing(tags, text)


def _read_file(path: Path, container: str, tags: Tags) -> bool:
    """Reads tags with mutagen. Returns False if the decoder may have found more of them."""
    with open_nameless(path) as nameless:
        file = {"FLAC": flac.FLAC, "MP3": mp3.MP3}.get(container, mutagen.File)(nameless)
    if isinstance(file, flac.FLAC | ogg.OggFileType):
        vorbis.read(file, tags)
        if mp3_start(path):
            tags.unreadable.append("the ID3 tag")
        return True
    if isinstance(file, MP4):
        mp4.read(file, tags)
        return True
    if isinstance(file, mp3.MP3 | aiff.AIFF) and file.tags is not None:
        id3.read(type(file)(path, translate=False).tags, tags)
    if isinstance(file, mp3.MP3):
        tags.unreadable += _ape_names(path) + ["the Lyrics3 tag"] * ends_in_lyrics(path)
    return isinstance(file, mp3.MP3)


def _add_missing(tags: Tags, strings: Iterable[tuple[str, str]]) -> None:
    known = {*tags.text, *MP4_BRANDS}
    for key, value in strings:
        ours = _OUR_KEYS.get(key.lower(), key.lower())
        if ours not in known:
            tags.add(ours, [value])


def _ape_names(path: Path) -> list[str]:
    """Names the APE tag, or its keys if all are loudness figures (mp3gain's), which are no loss."""
    try:
        keys = list(apev2.APEv2(path))
    except apev2.APENoHeaderError:
        return []
    return list(map(tag_name, keys)) if all(map(states_loudness, keys)) else ["the APE tag"]
