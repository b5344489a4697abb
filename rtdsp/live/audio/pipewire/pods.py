"""SPA pods, in which PipeWire passes parameters. The library exports no way to build or read one.

A pod is its body's size, its type, and the body, padded to eight bytes. An object's body is its
own type, the parameter's id, and then a key, flags and a pod for each property.
"""

import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

# The ids of parameters.
PROPS, FORMAT, LATENCY = 2, 4, 15
_ENUM_FORMAT = 3
# The keys of the volume that is shown, and of the one that is applied to the samples.
CHANNEL_VOLUMES, SOFT_VOLUMES = 0x10008, 0x10010
MUTE, SOFT_MUTE = 0x10004, 0x1000F

_BOOL, _ID, _INT, _LONG, _FLOAT, _ARRAY, _OBJECT, _CHOICE = 2, 3, 4, 5, 6, 13, 15, 19
_CODES = {_BOOL: "i", _ID: "I", _INT: "i", _LONG: "q", _FLOAT: "f"}
_FORMAT_OBJECT, _LATENCY_OBJECT = 0x40003, 0x4000B
_MEDIA_TYPE, _MEDIA_SUBTYPE, _AUDIO, _RAW = 1, 2, 1, 1
_SAMPLE_FORMAT, _RATE, _CHANNELS, _POSITIONS = 0x10001, 0x10003, 0x10004, 0x10005
_FLOAT32 = 0x11B  # interleaved, little-endian
SAMPLE_BYTES = 4
_LATENCY_TYPES = _ID, _FLOAT, _FLOAT, _INT, _INT, _LONG, _LONG

# PulseAudio's names for PipeWire's channel positions, which are numbered in this order from 2.
_NAMES = (
    "mono front-left front-right front-center lfe side-left side-right front-left-of-center "
    "front-right-of-center rear-center rear-left rear-right top-center top-front-left "
    "top-front-center top-front-right top-rear-left top-rear-center top-rear-right"
)
_POSITION_IDS = {name: number for number, name in enumerate(_NAMES.split(), 2)}
_FIRST_AUX = 0x1000


class Latency(NamedTuple):
    """The least and the most delay between a port and the devices. The three units add up."""

    direction: int  # 0 looks downstream from an input port, and 1 upstream from an output port
    min_quanta: float = 0.0
    max_quanta: float = 0.0
    min_frames: int = 0
    max_frames: int = 0
    min_ns: int = 0
    max_ns: int = 0

    def plus(self, ns: int) -> "Latency":
        return self._replace(min_ns=self.min_ns + ns, max_ns=self.max_ns + ns)

    def frames(self, quantum: int, rate: float) -> int:
        return round(self.max_quanta * quantum + self.max_frames + self.max_ns * rate / 1e9)


def audio_format(positions: Sequence[str], rate: int | None) -> bytes:
    """Offers 32-bit samples in this layout. Without a rate, the stream takes the graph's."""
    ids = [_POSITION_IDS.get(name) or _FIRST_AUX + int(name[3:]) for name in positions]
    properties = {
        _MEDIA_TYPE: _value(_ID, _AUDIO),
        _MEDIA_SUBTYPE: _value(_ID, _RAW),
        _SAMPLE_FORMAT: _value(_ID, _FLOAT32),
        **({_RATE: _value(_INT, rate)} if rate else {}),
        _CHANNELS: _value(_INT, len(ids)),
        _POSITIONS: _pod(_ARRAY, struct.pack(f"II{len(ids)}I", 4, _ID, *ids)),
    }
    return _object(_FORMAT_OBJECT, _ENUM_FORMAT, properties)


def read_rate(audio_format: bytes) -> int:
    return int(read_properties(audio_format)[_RATE][0])


def write_latency(latency: Latency) -> bytes:
    values = map(_value, _LATENCY_TYPES, latency)
    return _object(_LATENCY_OBJECT, LATENCY, dict(enumerate(values, 1)))


def read_latency(pod: bytes) -> Latency:
    found = read_properties(pod)
    values = (found.get(key, [0])[0] for key in range(1, len(_LATENCY_TYPES) + 1))
    return Latency._make(values)


def read_properties(pod: bytes) -> dict[int, list[float]]:
    """Returns the numbers under each key of an object. Properties of other types are left out."""
    found, place = {}, 16
    while place < len(pod):
        key, _, size, kind = struct.unpack_from("4I", pod, place)
        body = pod[place + 16 : place + 16 + size]
        place += 16 + size + -size % 8
        if kind in (_CHOICE, _ARRAY):
            # Both give the size and type of their items. A choice has its own kind before that.
            header = 16 if kind == _CHOICE else 8
            kind, body = struct.unpack_from("I", body, header - 4)[0], body[header:]
        if kind in _CODES:
            found[key] = [value for (value,) in struct.iter_unpack(_CODES[kind], body)]
    return found


def _pod(kind: int, body: bytes) -> bytes:
    return struct.pack("II", len(body), kind) + body + bytes(-len(body) % 8)


def _value(kind: int, value: float) -> bytes:
    return _pod(kind, struct.pack(_CODES[kind], value))


def _object(kind: int, parameter: int, properties: Mapping[int, bytes]) -> bytes:
    body = b"".join(struct.pack("II", key, 0) + value for key, value in properties.items())
    return _pod(_OBJECT, struct.pack("II", kind, parameter) + body)
