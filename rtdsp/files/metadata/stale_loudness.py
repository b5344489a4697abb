"""Removes loudness figures from tags and chunks, once the sound has changed.

Each function also returns the names of what it removed, for a notice.
"""

import io
import re
from typing import Any

from mutagen.id3 import ID3
from mutagen.mp4 import MP4Tags

from rtdsp.files.containers.loudness_tags import states_loudness
from rtdsp.files.containers.riff import Chunk
from rtdsp.files.metadata.tags import caf, id3
from rtdsp.files.metadata.tags.model import Tags, tag_name

# From version 2, bext has five 16-bit figures, each of which can be marked unused (EBU Tech 3285).
_BEXT_VERSION, _BEXT_FIGURES = slice(346, 348), slice(412, 422)
_BEXT_UNUSED = b"\xff\x7f" * 5
# This matches iXML's own figures, its copy of bext's, and those of ADM.
_XML_FIGURES = re.compile(
    rb"<(LOUDNESS|BWF_LOUDNESS_\w+|BWF_MAX_\w+|(?:\w+:)?loudnessMetadata)(?:\s[^<>]*)?(?<!/)>"
    rb".{0,4096}?</\1>",
    re.DOTALL,
)


def drop_from_tags(tags: Tags) -> list[str]:
    keys = [key for key in tags.text if states_loudness(key)]
    for key in keys:
        del tags.text[key]
    native = _drop_from_native(tags.native) if isinstance(tags.native, ID3 | MP4Tags) else []
    named = set(map(tag_name, native))
    others = [n for n in tags.native_only + tags.unreadable if n in named or states_loudness(n)]
    tags.native_only = [name for name in tags.native_only if name not in others]
    tags.unreadable = [name for name in tags.unreadable if name not in others]
    return [*map(tag_name, keys), *others] or sorted(named)


def drop_from_chunk(chunk: Chunk) -> tuple[Chunk | None, list[str]]:
    """Removes the figures from a chunk of WAV or CAF. None means that the whole chunk goes."""
    name, body = chunk
    if name == b"rgad":
        return None, [chunk.label]
    if name.lower() == b"id3 ":
        return _drop_from_id3(chunk)
    if name == b"info":
        keys = [key for key, _ in caf.read(body) if states_loudness(key)]
        return (caf.without(chunk, keys) if keys else chunk), list(map(tag_name, keys))
    if name == b"bext" and _has_figures(body):
        body = body[: _BEXT_FIGURES.start] + _BEXT_UNUSED + body[_BEXT_FIGURES.stop :]
    elif name in (b"iXML", b"axml"):
        body = _XML_FIGURES.sub(b"", body)
    return Chunk(name, body), [f"those in {chunk.label}"] * (body != chunk.body)


def _has_figures(bext: bytes) -> bool:
    return len(bext) >= _BEXT_FIGURES.stop and int.from_bytes(bext[_BEXT_VERSION], "little") >= 2


def _drop_from_native(native: Any) -> list[str]:
    keys = [key for key in native if states_loudness(key)]
    for key in keys:
        del native[key]
    return keys


def _drop_from_id3(chunk: Chunk) -> tuple[Chunk, list[str]]:
    try:
        block = ID3(io.BytesIO(chunk.body), translate=False, load_v1=False)
        keys = _drop_from_native(block) + id3.drop_unknown_loudness(block)
        body = id3.encode_as_it_is(block) if keys else chunk.body
    # mutagen fails on damaged tags in many ways. Such tags are copied unchanged.
    except Exception:
        return chunk, []
    return Chunk(chunk.name, body), list(map(tag_name, keys))
