"""Channel masks and speaker names, which say which channel feeds which speaker."""

import itertools
from collections.abc import Sequence

# These are the bits of WAV's channel mask, from the lowest.
SPEAKERS = (
    *("L", "R", "C", "LFE", "RL", "RR", "FLC", "FRC", "RC", "SL", "SR"),
    *("TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR"),
)
UNNAMED = "?"
# FLAC keeps a channel mask in this tag.
MASK_TAG = "waveformatextensible_channel_mask"

# These are WAV's masks for the usual layout of each channel count, as Vorbis and Opus prescribe.
STANDARD_MASKS = {1: 0x4, 2: 0x3, 3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}
# FLAC's own tools and ffmpeg assume these masks for a FLAC file without the tag.
FLAC_MASKS = STANDARD_MASKS | {5: 0x607, 6: 0x60F}

# Ogg puts the center second and the LFE last, and libsndfile does not reorder.
# Each list gives the position in Ogg of each of WAV's channels.
OGG_PLACES = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}

_APPLE_LOSSLESS = (0x7, 0x107, 0x37, 0x3F, 0x13F, 0xFF)
_DOLBY = (0x7, 0xB, 0x103, 0x603, 0x107, 0xF, 0x10B, 0x607, 0x10F, 0x60F)
# These codecs hold only these surround layouts. Their encoders remix or mislabel any other.
CODEC_MASKS = {
    "ALAC_16": _APPLE_LOSSLESS,
    "ALAC_24": _APPLE_LOSSLESS,
    "AAC": (0x7, 0x103, 0x33, 0x603, 0x107, 0x37, 0x3F, 0x63F),
    "VORBIS": tuple(STANDARD_MASKS.values()),
    "OPUS": tuple(STANDARD_MASKS.values()),
    "AC3": _DOLBY,
    "EAC3": _DOLBY,
}


def speakers_of(mask: int | None, channels: int) -> tuple[str, ...] | None:
    """Returns a speaker's name for each channel, or None if the mask names no speaker."""
    named = [name for bit, name in enumerate(SPEAKERS) if (mask or 0) >> bit & 1]
    return tuple((named + [UNNAMED] * channels)[:channels]) if named else None


def mask_of(speakers: Sequence[str]) -> int | None:
    """Returns the channel mask, or None unless the speakers are all known and in WAV's order."""
    bits = [SPEAKERS.index(name) for name in speakers if name in SPEAKERS]
    in_order = all(first < second for first, second in itertools.pairwise(bits))
    return sum(1 << bit for bit in bits) if in_order and len(bits) == len(speakers) else None


def fits(speakers: Sequence[str], mask: int) -> bool:
    """Whether each channel would still feed its own speaker under `mask`.

    A lone pair of surrounds may be called side or rear, since programs disagree on that.
    """
    labels = speakers_of(mask, len(speakers)) or ()
    if not {"RL", "SL"} <= {*speakers} and not {"RL", "SL"} <= {*labels}:
        rear = {"SL": "RL", "SR": "RR"}
        speakers = [rear.get(name, name) for name in speakers]
        labels = tuple(rear.get(name, name) for name in labels)
    return all(name in (label, UNNAMED) for name, label in zip(speakers, labels, strict=False))
