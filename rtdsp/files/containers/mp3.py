"""Parses just enough of MP3 to tell where libsndfile would silently go wrong."""

import io
import os
import re
from pathlib import Path
from typing import Any, BinaryIO

_ID3V1_BYTES = 128
_MP3_SEARCH_BYTES = 4096
_LARGEST_MP3_FRAME = 1441
_MP3_COUNT = re.compile(rb"\xff[\xe0-\xff].{11,36}?(?:Xing|Info)\0\0\0(.)(.{4})(.{4})", re.DOTALL)
# This is the ratio of the highest bit rate of an MP3 frame to the lowest.
_MP3_RATE_SPAN = 20


def mp3_start(path: Path) -> int:
    """Returns the offset just past any ID3v2 tags at the start of the file."""
    with path.open("rb") as file:
        start = 0
        while (tag := file.read(10)).startswith(b"ID3") and len(tag) == 10:
            start += 10 + sum(byte << 7 * (3 - place) for place, byte in enumerate(tag[6:]))
            file.seek(start)
    return start


def _find_count(file: BinaryIO, start: int) -> re.Match[bytes] | None:
    file.seek(start)
    return _MP3_COUNT.search(file.read(_MP3_SEARCH_BYTES))


def counted_mp3_end(path: Path) -> int | None:
    """Returns the offset at which the Xing or Info header says the frames end, if it does."""
    start = mp3_start(path)
    with path.open("rb") as file:
        header = _find_count(file, start)
    if header is None or header[1][0] & 3 != 3:  # It lacks the count of frames or of bytes.
        return None
    return start + header.start() + int.from_bytes(header[3])


def holds_more(path: Path, at: int) -> bool:
    """Whether more follows `at` than padding, a short tag or a miscounted frame would explain."""
    with path.open("rb") as file:
        file.seek(at + _LARGEST_MP3_FRAME)
        return len(file.read(1 << 20).strip(b"\0")) > _ID3V1_BYTES


def ends_in_lyrics(path: Path) -> bool:
    """Whether the file has a Lyrics3 tag, which lies just before the ID3v1 tag."""
    with path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - _ID3V1_BYTES - len(b"LYRICS200"), 0))
        return bool(re.search(rb"LYRICS(?:200|END)", file.read()))


def uncounted_mp3_start(path: Path) -> int | None:
    """Returns the offset to decode an MP3 from, or None if a header counts all its frames.

    Files joined end to end have a header that counts only the first of them.
    """
    start, end = mp3_start(path), counted_mp3_end(path)
    with path.open("rb") as file:
        header = _find_count(file, start)
        if header is None:
            return start
        if end is None:
            return None
        file.seek(end)
        following = file.read(_MP3_SEARCH_BYTES).removeprefix(b"TAG")
    if not re.match(rb"(?s)(?:.{125})?(?:ID3[\2-\4]|\xff[\xe0-\xff])", following):
        return None
    next_frame = re.compile(re.escape(header[0][:2])).search(header.string, header.end())
    return start + (next_frame.start() if next_frame else 0)


class Overstated(io.FileIO):
    """Presents an MP3 from `start` on, and claims that it is far longer than it is.

    libsndfile guesses an uncounted MP3's length from its size and first frame, and stops there.
    """

    def __init__(self, path: Path, start: int) -> None:
        super().__init__(path)
        self._start = start
        self._size = (super().seek(0, os.SEEK_END) - start) * _MP3_RATE_SPAN
        super().seek(start)

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        origin = (0, self.tell(), self._size)[whence]
        return super().seek(self._start + origin + offset) - self._start

    def readinto(self, buffer: Any, /) -> int | None:
        if self.tell() == self._size - _ID3V1_BYTES:  # The decoder insists on looking for a tag.
            buffer[:] = bytes(len(buffer))
            return len(buffer)
        return super().readinto(buffer)

    def has_more(self) -> bool:
        return holds_more(Path(self.name), super().tell())

    def tell(self) -> int:
        return super().tell() - self._start
