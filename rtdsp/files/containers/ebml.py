"""EBML (RFC 8794), the nested elements that Matroska and WebM are made of."""

import io
import zlib
from collections.abc import Iterable, Iterator
from typing import BinaryIO, NamedTuple

_CRC, _VOID = 0xBF, 0xEC
SMALLEST_VOID = 9


class Span(NamedTuple):
    """Where an element lies in a file."""

    id: int
    start: int
    body: int
    end: int


class Element(NamedTuple):
    id: int
    body: bytes

    @property
    def number(self) -> int:
        return int.from_bytes(self.body)

    @property
    def text(self) -> str:
        return self.body.rstrip(b"\0").decode(errors="replace")

    def children(self) -> list["Element"]:
        """Returns the child elements, apart from checksums and padding."""
        found = spans(io.BytesIO(self.body), 0, len(self.body))
        return [
            Element(s.id, self.body[s.body : s.end]) for s in found if s.id not in (_CRC, _VOID)
        ]

    def child(self, id: int) -> "Element":
        """Returns the first child with that ID, or else an empty element."""
        return next((each for each in self.children() if each.id == id), Element(id, b""))

    def encode(self) -> bytes:
        length = (len(self.body) + 1).bit_length() // 7 + 1
        size = (1 << 7 * length | len(self.body)).to_bytes(length)
        return self.id.to_bytes((self.id.bit_length() + 7) // 8) + size + self.body


def spans(file: BinaryIO, at: int, end: int) -> Iterator[Span]:
    """Yields each element from `at` on, until any damage. One of unknown size runs to `end`."""
    while at < end:
        file.seek(at)
        head = file.read(12).ljust(12, b"\0")
        id_length = 9 - head[0].bit_length()
        if id_length > 4 or not head[id_length]:
            return
        length = 9 - head[id_length].bit_length()
        unknown = (1 << 7 * length) - 1
        size = int.from_bytes(head[id_length : id_length + length]) & unknown
        body = at + id_length + length
        stop = max(body, end) if size == unknown else body + size
        yield Span(int.from_bytes(head[:id_length]), at, body, stop)
        at = stop


def master(id: int, children: Iterable[Element], *, checksum: bool = False) -> Element:
    body = b"".join(each.encode() for each in children)
    crc = Element(_CRC, zlib.crc32(body).to_bytes(4, "little")).encode()
    return Element(id, crc * checksum + body)


def void(size: int) -> bytes:
    """Returns a padding element of exactly `size` bytes, which is at least `SMALLEST_VOID`."""
    return bytes([_VOID, 1]) + (size - SMALLEST_VOID).to_bytes(7) + bytes(size - SMALLEST_VOID)
