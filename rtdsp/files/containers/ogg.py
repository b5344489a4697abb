"""Checks the pages of an Ogg file, to learn its streams and whether any of it is missing."""

import os
import struct
import zlib
from dataclasses import dataclass, field
from pathlib import Path

from rtdsp.files.containers.source import TRAILER

_PAGE = struct.Struct("<5sBqII4xB")
_BEGINS_STREAM, _ENDS_STREAM = 0x02, 0x04
_CHECKSUM = slice(22, 26)
_FULL_SEGMENT = 255  # Any shorter segment ends a packet.
# Ogg's checksum is zlib's with every byte's bits in the other order.
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_OPUS_FAMILY = 18
# This is the length of an Opus frame at 48 kHz, by a packet's top five bits (RFC 6716, 3.1).
_OPUS_FRAMES = 3 * (480, 960, 1920, 2880) + 2 * (480, 960) + 4 * (120, 240, 480, 960)
# Mapping family 0 is mono or stereo, and 1 is Vorbis's surround. Others are Ambisonics or unnamed.
_OPUS_SPEAKER_FAMILIES = (b"\0", b"\1")


@dataclass
class Ogg:
    streams: int = 0
    links: int = 0  # groups of streams that play one after another; a chained file has several
    has_speakers: bool = True
    opus_rate: int = 0  # the rate of the audio that an Opus stream was made from
    audio_bytes: int = 0  # without the headers, which hold the cover art
    cut_short: bool = False
    gaps: bool = False
    overlaps: bool = False  # whether an Opus page holds more sound than its position allows for
    unread: list[str] = field(default_factory=list)


def survey(path: Path) -> Ogg:
    ogg = Ogg()
    due: dict[int, int] = {}  # for each open stream, the number of its next page
    at, in_beginnings, opus = 0, False, None
    with path.open("rb") as file:
        end = file.seek(0, os.SEEK_END)
        while at + _PAGE.size <= end:
            file.seek(at)
            header = file.read(_PAGE.size)
            magic, flags, position, serial, number, count = _PAGE.unpack(header)
            size = _PAGE.size + count + sum(segments := file.read(count))
            if magic != b"OggS\0" or at + size > end:
                break
            body = file.read(sum(segments))
            ogg.gaps |= not _is_intact(header, segments + body)
            if flags & _BEGINS_STREAM:
                ogg.streams += 1
                ogg.links += not in_beginnings
                if (head := body[: _OPUS_FAMILY + 1]).startswith(b"OpusHead"):
                    opus = _OpusClock()
                    ogg.opus_rate = int.from_bytes(head[12:16], "little")
                    ogg.has_speakers = head[_OPUS_FAMILY:] in _OPUS_SPEAKER_FAMILIES
            # A recording of a broadcast joins in midway, after the headers.
            elif ogg.links == 1 and ogg.audio_bytes and number != due.get(serial):
                ogg.gaps = True
            in_beginnings = bool(flags & _BEGINS_STREAM)
            due[serial] = number + 1
            if flags & _ENDS_STREAM:
                del due[serial]
            if position > 0 or ogg.audio_bytes:
                ogg.audio_bytes += size
                # The last page's position cuts off the padding.
                if opus and not flags & _ENDS_STREAM:
                    ogg.overlaps |= opus.runs_ahead(position, segments, body)
            at += size
    ogg.cut_short = bool(due)
    if at < end and not due:
        ogg.unread.append(TRAILER)
    return ogg


def _is_intact(header: bytes, rest: bytes) -> bool:
    page = header[: _CHECKSUM.start] + bytes(4) + header[_CHECKSUM.stop :] + rest
    mirrored = zlib.crc32(page.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return mirrored.to_bytes(4).translate(_MIRRORED) == header[_CHECKSUM]


class _OpusClock:
    def __init__(self) -> None:
        self._position, self._unfinished = 0, 0

    def runs_ahead(self, position: int, segments: bytes, body: bytes) -> bool:
        """Whether the packets that end on this page last past its granule `position`."""
        at, reached = 0, self._position
        for size in segments:
            if size and not self._unfinished:
                count = (1, 2, 2, sum(body[at + 1 : at + 2]) & 0x3F)[body[at] & 3]
                self._unfinished = count * _OPUS_FRAMES[body[at] >> 3]
            if size < _FULL_SEGMENT:
                reached, self._unfinished = reached + self._unfinished, 0
            at += size
        self._position = position if position >= 0 else reached
        return reached > self._position
