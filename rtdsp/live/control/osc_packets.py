"""Parses OSC datagrams, with the checks that python-osc lacks, and matches address patterns."""

import fnmatch
import itertools
import math
import re
from collections.abc import Iterable, Iterator

from pythonosc.osc_message import OscMessage, ParseError

# This matches the address and the type tags. python-osc would log any other type to the screen.
_HEAD = re.compile(rb"(/[^\0]*)\0{1,4},([ihfdsTF]*)\0")
_VALUE_BYTES = dict(zip(b"ihfdTF", (4, 8, 4, 8, 0, 0), strict=True))
_BUNDLE, _BUNDLE_HEAD_BYTES = b"#bundle\0", 16
_LONGEST_PATTERN, _MOST_ALTERNATIVES = 256, 256


def messages_in(datagram: bytes) -> Iterator[OscMessage | None]:
    """Yields the messages in order, with None for a damaged one. Time tags are ignored."""
    waiting = [datagram]
    while waiting:
        packet = waiting.pop()
        if packet.startswith(_BUNDLE) and len(packet) >= _BUNDLE_HEAD_BYTES:
            waiting += reversed(list(_elements(packet)))
        else:
            yield _parsed(packet)


def matching(pattern: str, addresses: Iterable[str]) -> list[str]:
    """Returns the addresses that match. * ? [a-z] [!a-z] and {one,other} never cross a slash."""
    pieces = re.split(r"\{([^{}]*)\}", pattern)
    choices = [piece.split(",") if odd % 2 else [piece] for odd, piece in enumerate(pieces)]
    if len(pattern) > _LONGEST_PATTERN or math.prod(map(len, choices)) > _MOST_ALTERNATIVES:
        return []
    globs = set(map("".join, itertools.product(*choices)))
    return [
        address
        for address in addresses
        if any(
            g.count("/") == address.count("/") and fnmatch.fnmatchcase(address, g) for g in globs
        )
    ]


def _elements(bundle: bytes) -> Iterator[bytes]:
    """Yields a bundle's elements. Unlike python-osc, this checks the sizes that they claim."""
    at = _BUNDLE_HEAD_BYTES
    while at < len(bundle):
        end = at + 4 + int.from_bytes(bundle[at : at + 4])
        yield bundle[at + 4 : end] if end <= len(bundle) else b""
        at = end


def _parsed(packet: bytes) -> OscMessage | None:
    if not ((head := _HEAD.match(packet)) and _holds_its_values(packet, head)):
        return None
    try:
        return OscMessage(packet)
    except (ParseError, UnicodeError):
        return None


def _holds_its_values(packet: bytes, head: re.Match[bytes]) -> bool:
    """Whether the packet is long enough for its tags. python-osc reads a missing float as 0."""
    at = _padded(len(head[1])) + _padded(1 + len(head[2]))
    for tag in head[2]:
        text_end = packet.find(b"\0", at) if tag not in _VALUE_BYTES else at
        if text_end < 0:
            return False
        at += _VALUE_BYTES.get(tag, _padded(text_end - at))
    return at <= len(packet)


def _padded(length: int) -> int:
    """The size of an OSC string, which one to four zeros pad to a multiple of four bytes."""
    return length + 4 - length % 4
