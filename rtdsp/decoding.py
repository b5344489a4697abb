"""Decodes and encodes text files, as editors on any system save them."""

import codecs
import re
from collections import defaultdict, deque

# A codec that names its byte order leaves any byte-order mark in the text, so that we can save it.
_ENCODINGS = ("ascii", "utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1252")
_LINE_END = re.compile(r"\r\r\n|\r\n?|\n")
_LINE = re.compile(rf"[^\r\n]*+(?:{_LINE_END.pattern})|[^\r\n]++")
# DOS ends a file with Ctrl-Z, and some programs pad one with zeros.
_PADDING = "\x1a\0"


def encoding_of(data: bytes) -> str:
    """Detects the encoding. Any legacy code page, and any binary data, counts as Windows-1252."""
    if data.startswith(codecs.BOM_UTF8):  # chardet overrules the mark for a single stray byte.
        return "utf-8"
    import chardet

    found = chardet.detect(
        data, max_bytes=len(data) + 1, compat_names=False, include_encodings=_ENCODINGS
    )
    return (found["encoding"] or "cp1252").replace("ascii", "utf-8")


def decode(data: bytes, encoding: str | None = None, errors: str = "replace") -> str:
    """Returns the text, with every kind of line end turned into a newline."""
    return _normalized(data.decode(encoding or encoding_of(data), errors)).rstrip(_PADDING)


def encode_like(text: str, old: bytes, encoding: str) -> bytes:
    """Encodes an edited `decode(old, encoding, "surrogateescape")`, keeping all unedited bytes.

    The code page was only a guess, so only the same guess gives the user's comments back. A new
    character that it lacks is written as a backslash escape.
    """
    raw = old.decode(encoding, "surrogateescape")
    body = raw.lstrip("\ufeff").rstrip(_PADDING)
    mark, padding = raw[: len(raw) - len(raw.lstrip("\ufeff"))], raw[len(raw.rstrip(_PADDING)) :]
    newline = found[0] if (found := _LINE_END.search(body)) else "\n"
    as_saved: dict[str, deque[str]] = defaultdict(deque)
    for line in _LINE.findall(body):
        as_saved[_normalized(line)].append(line)
    lines = (
        as_saved[line].popleft() if as_saved[line] else line.replace("\n", newline)
        for line in _LINE.findall(text)
    )
    escaped = re.sub(
        r"[^\0-\x7f\udc80-\udcff]+",
        lambda letters: letters[0].encode(encoding, "backslashreplace").decode(encoding),
        "".join(lines),
    )
    return (mark + escaped + padding).encode(encoding, "surrogateescape")


def _normalized(text: str) -> str:
    # Joining files leaves byte-order marks at the start of later lines too.
    return re.sub(r"(?m)^\ufeff+", "", re.sub(r"\r\r\n|\r\n?", "\n", text))
