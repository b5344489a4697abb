"""Parses the bit stream information at the head of each AC-3 and E-AC-3 frame (ATSC A/52).

ffprobe shows almost none of it. Fields have the names and units of ffmpeg's encoder options.
"""

import collections
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

from rtdsp.files.containers.bitrates import AC3_KILOBITS

_SYNC = b"\x0b\x77"
_LONGEST_FRAME, _LONGEST_HEADER = 4096, 96
_READ_BYTES = 1 << 18
_LAST_AC3_BSID, _ALTERNATE_BSID = 10, 6
_DUAL_MONO, _MONO, _STEREO, _QUAD = 0, 1, 2, 6  # values of acmod
_INDEPENDENT, _DEPENDENT, _CONVERTED = 0, 1, 2  # values of strmtyp
# The gain that each code for a downmix level stands for.
_CENTER_LEVELS, _SURROUND_LEVELS = (0.707, 0.595, 0.5, 0.595), (0.707, 0.5, 0.0, 0.5)
_EXTENDED_LEVELS = (1.414, 1.189, 1.0, 0.841, 0.707, 0.595, 0.5, 0.0)


@dataclass
class FrameHeader:
    # This is (fscod, acmod, lfeon), or None for any substream but the main one.
    layout: tuple[int, int, int] | None = None
    fields: dict[str, float] = field(default_factory=dict)
    extras: list[str] = field(default_factory=list)  # what ffmpeg cannot encode, for a notice
    has_compr: bool = False  # whether it has compr, the gain word for heavy compression


def read_headers(stream: IO[bytes]) -> list[tuple[FrameHeader, int]]:
    """Returns each distinct header in a stream of frames, and how many frames have it."""
    counts: collections.Counter[bytes] = collections.Counter()
    examples: dict[bytes, bytes] = {}
    for start in _frame_starts(stream):
        # Parsing each frame would be slow, so they are grouped by the bytes from size to dialnorm.
        key = start[2:7] if _is_enhanced(start) else start[4:8]
        counts[key] += 1
        examples.setdefault(key, start)
    return [(_parse(examples[key]), count) for key, count in counts.items()]


def _frame_starts(stream: IO[bytes]) -> Iterator[bytes]:
    """Yields each frame's first bytes. A frame must end at a sync word or at the stream's end."""
    data, at, is_last = b"", 0, False
    while not is_last:
        more = stream.read(_READ_BYTES)
        data, at, is_last = data[at:] + (more or _SYNC), 0, not more
        limit = len(data) - (8 if is_last else _LONGEST_FRAME + len(_SYNC))
        while 0 <= (found := data.find(_SYNC, at)) < limit:
            start = data[found : found + _LONGEST_HEADER]
            size = _frame_size(start)
            is_frame = size > 0 and data.startswith(_SYNC, found + size)
            if is_frame:
                yield start
            at = found + (size if is_frame else 1)
        at = max(at, limit)


def _is_enhanced(start: bytes) -> bool:
    return start[5] >> 3 > _LAST_AC3_BSID


def _frame_size(start: bytes) -> int:
    """Returns the frame's size in bytes, or 0 if its header is not valid."""
    if _is_enhanced(start):
        return 2 * (int.from_bytes(start[2:4]) & 0x7FF) + 2
    rate_code, (index, is_padded) = start[4] >> 6, divmod(start[4] & 0x3F, 2)
    if rate_code == 3 or index >= len(AC3_KILOBITS):
        return 0
    kilobits = AC3_KILOBITS[index]
    return 2 * (2 * kilobits, kilobits * 320 // 147 + is_padded, 3 * kilobits)[rate_code]


class _Bits:
    def __init__(self, data: bytes) -> None:
        self._value, self._left = int.from_bytes(data), 8 * len(data)

    def take(self, count: int) -> int:
        """Reads the next `count` bits. Past the end of the data, it returns 0."""
        self._left -= count
        return self._value >> self._left & (1 << count) - 1 if self._left >= 0 else 0

    def skip_if_flagged(self, count: int) -> bool:
        """Reads a flag, and skips the field of `count` bits that follows if it is set."""
        is_set = bool(self.take(1))
        self.take(count * is_set)
        return is_set


def _parse(start: bytes) -> FrameHeader:
    header = FrameHeader()
    if _is_enhanced(start):
        _parse_eac3(_Bits(start[2:]), header)
    else:
        _parse_ac3(_Bits(start[4:]), header)
    if header.layout and header.layout[1] == _DUAL_MONO:
        header.extras.append("the mark of dual mono")
    return header


def _parse_ac3(bits: _Bits, header: FrameHeader) -> None:
    fields = header.fields
    rate, _, bsid, fields["audio_service_type"], acmod = map(bits.take, (2, 6, 5, 3, 3))
    if _has_center(acmod):
        fields["center_mixlev"] = _CENTER_LEVELS[bits.take(2)]
    if _has_surround(acmod):
        fields["surround_mixlev"] = _SURROUND_LEVELS[bits.take(2)]
    if acmod == _STEREO:
        fields["dsur_mode"] = bits.take(2)
    header.layout = rate, acmod, bits.take(1)
    for _ in range(_programmes(acmod)):
        _parse_level(bits, header)
        bits.skip_if_flagged(8)  # langcod
        if bits.take(1):
            fields.update(mixing_level=80 + bits.take(5), room_type=bits.take(2))
    fields.update(copyright=bits.take(1), original=bits.take(1))
    if bsid == _ALTERNATE_BSID and bits.take(1):
        downmix: dict[str, float] = {"dmix_mode": bits.take(2)}
        for name in ("ltrt_cmixlev", "ltrt_surmixlev", "loro_cmixlev", "loro_surmixlev"):
            downmix[name] = _EXTENDED_LEVELS[bits.take(3)]
        if acmod > _STEREO:  # Mono and stereo have these bits too, but no use for them.
            fields.update(downmix)
    if bsid == _ALTERNATE_BSID and bits.take(1):
        fields.update(dsurex_mode=bits.take(2), dheadphone_mode=bits.take(2))
        fields["ad_conv_type"] = bits.take(1)


def _parse_eac3(bits: _Bits, header: FrameHeader) -> None:
    kind, substream, _, rate, blocks_code, acmod, lfe, _ = map(bits.take, (2, 3, 11, 2, 2, 3, 1, 5))
    blocks = 6 if rate == 3 else (1, 2, 3, 6)[blocks_code]
    if kind != _DEPENDENT and substream:
        header.extras.append("the further programmes of the E-AC-3 stream")
    elif kind != _DEPENDENT:
        header.layout = rate, acmod, lfe
    for _ in range(_programmes(acmod)):
        _parse_level(bits, header)
    if kind == _DEPENDENT:
        bits.skip_if_flagged(16)  # chanmap
    if bits.take(1):
        _parse_downmix(bits, header, acmod, lfe)
        if kind == _INDEPENDENT and _skip_mixing(bits, acmod, blocks):
            header.extras.append("the data for mixing it with another stream")
    if bits.take(1):
        _parse_information(bits, header.fields, acmod)
        bits.take(rate != 3)  # sourcefscod
    bits.take(kind == _INDEPENDENT and blocks != 6)  # convsync
    if kind == _CONVERTED and (blocks == 6 or bits.take(1)):
        bits.take(6)  # frmsizecod
    # ETSI TS 103 420 marks object audio by the last bit of the first byte of addbsi.
    if bits.skip_if_flagged(6) and bits.take(8) & 1:
        header.extras.append("the Dolby Atmos objects")


def _parse_level(bits: _Bits, header: FrameHeader) -> None:
    header.fields.setdefault("dialnorm", -(bits.take(5) or 31))
    header.has_compr |= bits.skip_if_flagged(8)


def _parse_downmix(bits: _Bits, header: FrameHeader, acmod: int, lfe: int) -> None:
    if acmod > _STEREO:
        header.fields["dmix_mode"] = bits.take(2)
    names = ("ltrt_cmixlev", "loro_cmixlev") * _has_center(acmod)
    for name in names + ("ltrt_surmixlev", "loro_surmixlev") * _has_surround(acmod):
        header.fields[name] = _EXTENDED_LEVELS[bits.take(3)]
    if lfe and bits.skip_if_flagged(5):
        header.extras.append("the downmix level of the LFE")


def _skip_mixing(bits: _Bits, acmod: int, blocks: int) -> bool:
    """Skips the mixing data. Returns whether it had any scale factors or pan positions."""
    found = [bits.skip_if_flagged(6) for _ in range(_programmes(acmod) + 1)]
    mixdef = bits.take(2)
    bits.take(8 * (bits.take(5) + 2) if mixdef == 3 else (0, 5, 12)[mixdef])
    if acmod < _STEREO:
        found += [bits.skip_if_flagged(14) for _ in range(_programmes(acmod))]
    if bits.take(1):
        for _ in range(blocks):
            bits.take(5 * (blocks == 1 or bits.take(1)))
    return any(found)


def _parse_information(bits: _Bits, fields: dict[str, float], acmod: int) -> None:
    fields.update(audio_service_type=bits.take(3), copyright=bits.take(1), original=bits.take(1))
    if acmod == _STEREO:
        fields.update(dsur_mode=bits.take(2), dheadphone_mode=bits.take(2))
    if acmod >= _QUAD:
        fields["dsurex_mode"] = bits.take(2)
    for _ in range(_programmes(acmod)):
        if bits.take(1):
            fields.update(mixing_level=80 + bits.take(5), room_type=bits.take(2))
            fields["ad_conv_type"] = bits.take(1)


def _programmes(acmod: int) -> int:
    return 2 if acmod == _DUAL_MONO else 1


def _has_center(acmod: int) -> bool:
    """Whether there is a center channel between a left and a right one."""
    return bool(acmod & 1) and acmod != _MONO


def _has_surround(acmod: int) -> bool:
    return bool(acmod & 4)
