"""The LIST INFO chunk, which holds WAV's own tags."""

from rtdsp.files.containers.riff import Chunk, subchunks
from rtdsp.files.containers.subtypes import ByteOrder
from rtdsp.files.metadata.tags.model import Tags

_MEMBERS = {
    "title": b"INAM",
    "artist": b"IART",
    "album": b"IPRD",
    "genre": b"IGNR",
    "date": b"ICRD",
    "tracknumber": b"ITRK",
    "comment": b"ICMT",
    "copyright": b"ICOP",
    "encoder": b"ISFT",
    "engineer": b"IENG",
    "encodedby": b"ITCH",
    "keywords": b"IKEY",
    "subject": b"ISBJ",
    "language": b"ILNG",
}
_KEYS = {name: key for key, name in _MEMBERS.items()} | {b"IPRT": "tracknumber"}


def read(body: bytes, order: ByteOrder) -> dict[str, str]:
    return {
        _KEYS.get(name, name.decode("latin-1").lower()): decode(value.partition(b"\0")[0])
        for name, value in subchunks(body, order)
    }


def encode(tags: Tags) -> bytes:
    """Returns the body of a LIST chunk, which is empty if none of the tags belongs there."""
    members = b"".join(
        Chunk(name, "; ".join(tags.text[key]).encode() + b"\0").encoded()
        for key, name in _MEMBERS.items()
        if key in tags.text
    )
    return members and b"INFO" + members


def decode(text: bytes) -> str:
    """Decodes INFO text, which names no encoding: new programs write UTF-8, and old ones cp1252."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")
