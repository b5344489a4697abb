"""The `info` chunk, which holds the tags of CAF."""

from rtdsp.files.containers.riff import Chunk
from rtdsp.files.metadata.tags.model import Tags

_OUR_KEYS = {
    "comments": "comment",
    "track number": "tracknumber",
    "year": "date",
    "encoding application": "encoder",
}


def read(body: bytes) -> list[tuple[str, str]]:
    pairs = ([word.decode(errors="replace") for word in pair] for pair in _pairs(body))
    return [(_OUR_KEYS.get(key, key), value) for key, value in pairs]


def without(chunk: Chunk, keys: list[str]) -> Chunk:
    kept = [pair for pair in _pairs(chunk.body) if pair[0].decode(errors="replace") not in keys]
    words = b"".join(word + b"\0" for pair in kept for word in pair)
    return Chunk(chunk.name, len(kept).to_bytes(4) + words)


def chunks(tags: Tags) -> list[Chunk]:
    pairs = ((key, "; ".join(values)) for key, values in tags.text.items())
    text = "".join(word.replace("\0", " ") + "\0" for pair in pairs for word in pair)
    return [Chunk(b"info", len(tags.text).to_bytes(4) + text.encode())] if text else []


def _pairs(body: bytes) -> list[tuple[bytes, bytes]]:
    """Splits the body, which is a count and then alternate keys and values, each ending in NUL."""
    words = body[4:].split(b"\0")
    return [pair for pair in zip(words[::2], words[1::2], strict=False) if pair[0]]
