"""Decides what becomes of each chunk on the way from one WAV file to another."""

import struct

from rtdsp.files.containers.riff import Chunk, subchunks
from rtdsp.files.containers.subtypes import ByteOrder

# The writer makes these chunks afresh, or they are only padding.
STRUCTURAL = (b"fmt ", b"fact", b"ds64", b"JUNK", b"junk", b"PAD ", b"FLLR")
# These chunks hold peak levels, waveform overviews and checksums of the old samples.
ABOUT_OLD_SAMPLES = (b"PEAK", b"levl", b"MD5 ", b"minf", b"elm1", b"ovwf", b"DGDA")
_WITHOUT_BYTE_ORDER = (b"iXML", b"axml", b"_PMX", b"id3 ", b"ID3 ")
_BEXT_TIME = 338


def carried(chunk: Chunk, order: ByteOrder, old_rate: int, new_rate: int) -> Chunk | None:
    """Returns the chunk as the output needs it, or None if it would be wrong there."""
    if chunk.name in ABOUT_OLD_SAMPLES:
        return None
    try:
        body = chunk.body if order == "<" else _little_endian(chunk)
        if body is not None and new_rate != old_rate:
            body = _retimed(Chunk(chunk.name, body), old_rate, new_rate)
    except struct.error:
        return None
    return None if body is None else Chunk(chunk.name, body)


def _little_endian(chunk: Chunk) -> bytes | None:
    name, body = chunk
    if name in _WITHOUT_BYTE_ORDER:
        return body
    if name == b"LIST" and body.startswith(b"INFO"):
        return b"INFO" + b"".join(member.encoded() for member in subchunks(body, ">"))
    return None


def _retimed(chunk: Chunk, old_rate: int, new_rate: int) -> bytes:
    """Returns the chunk's body with every position in frames converted to the new rate."""
    body = bytearray(chunk.body)

    def move(at: int, code: str = "<I", *, inclusive: bool = False) -> None:
        (frame,) = struct.unpack_from(code, body, at)
        moved = ((frame + inclusive) * new_rate + old_rate // 2) // old_rate - inclusive
        struct.pack_into(code, body, at, moved)

    if chunk.name == b"bext":
        move(_BEXT_TIME, "<Q")
    elif chunk.name == b"cue ":
        for point in range(4, len(body) - 23, 24):
            move(point + 4)
            move(point + 20)
    elif chunk.name == b"smpl":
        struct.pack_into("<I", body, 8, round(1e9 / new_rate))
        (loops,) = struct.unpack_from("<I", body, 28)
        for loop in range(36, 36 + 24 * loops, 24):
            move(loop + 8)
            move(loop + 12, inclusive=True)
    elif chunk.name == b"LIST" and body.startswith(b"adtl"):
        members = (Chunk(m.name, _retimed(m, old_rate, new_rate)) for m in subchunks(chunk.body))
        return b"adtl" + b"".join(member.encoded() for member in members)
    elif chunk.name == b"ltxt":
        move(4)
    return bytes(body)
