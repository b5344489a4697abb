"""Text from bytes, as editors on any system save it."""

import codecs
import re

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    start = data[:4096]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def encode_like(text: str, old: bytes) -> bytes:
    """`text` with the line ends of `old`, and in its code page if it has one.

    The code page was only a guess, so only the same guess gives the user's comments back.
    """
    if b"\r\n" in old:
        text = text.replace("\n", "\r\n")
    try:
        return text.encode("cp1252" if encoding_of(old) == "cp1252" else "utf-8")
    except UnicodeEncodeError:
        return text.encode("utf-8", "replace")


def decode(data: bytes) -> str:
    """The text, with every kind of line end as a newline."""
    text = re.sub(r"\r\r\n|\r\n?", "\n", data.decode(encoding_of(data), "replace"))
    # Joining files leaves marks at the start of later lines, and DOS ends a file with Ctrl-Z.
    return re.sub(r"(?m)^\ufeff+", "", text).rstrip("\x1a\0")
