"""Apple's channel layout: the body of CAF's `chan` chunk and of AIFF's `CHAN`."""

import struct

from rtdsp.files.containers.speakers import SPEAKERS, UNNAMED, speakers_of

CHUNK_NAMES = {"CAF": b"chan", "AIFF": b"CHAN"}
_HEAD = struct.Struct(">III")
_DESCRIPTION_BYTES = 20
_BY_DESCRIPTIONS, _BY_MASK = 0, 1
# The keys are the upper 16 bits of the layout tag.
_LAYOUTS = {
    100: "C",
    101: "L R",
    102: "L R",
    108: "L R RL RR",
    109: "L R RL RR C",
    110: "L R RL RR C RC",
    113: "L R C",
    114: "C L R",
    115: "L R C RC",
    116: "C L R RC",
    117: "L R C RL RR",
    118: "L R RL RR C",
    119: "L C R RL RR",
    120: "C L R RL RR",
    121: "L R C LFE RL RR",
    122: "L R RL RR C LFE",
    123: "L C R RL RR LFE",
    124: "C L R RL RR LFE",
    125: "L R C LFE RL RR RC",
    126: "L R C LFE RL RR FLC FRC",
    127: "C FLC FRC L R RL RR LFE",
    128: "L R C LFE RL RR SL SR",  # the order in which ffmpeg writes this layout
    131: "L R RC",
    132: "L R RL RR",
    133: "L R LFE",
    134: "L R LFE RC",
    135: "L R LFE RL RR",
    136: "L R C LFE",
    137: "L R C LFE RC",
    138: "L R RL RR LFE",
}


def read_layout(body: bytes, channels: int) -> tuple[str, ...] | None:
    """Returns a speaker's name for each channel, or None for a layout that we do not know."""
    if len(body) < _HEAD.size:
        return None
    tag, mask, _ = _HEAD.unpack_from(body)
    if tag >> 16 == _BY_MASK:
        return speakers_of(mask, channels)
    if tag == _BY_DESCRIPTIONS:
        starts = range(_HEAD.size, len(body), _DESCRIPTION_BYTES)[:channels]
        known = dict(enumerate(SPEAKERS, 1))
        names = [known.get(int.from_bytes(body[at : at + 4]), UNNAMED) for at in starts]
    else:
        names = _LAYOUTS.get(tag >> 16, "").split()
    return tuple(names) if len(names) == channels and set(names) != {UNNAMED} else None


def encode_layout(mask: int) -> bytes:
    return _HEAD.pack(_BY_MASK << 16, mask & (1 << len(SPEAKERS)) - 1, 0)
