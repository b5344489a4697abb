"""The iTunSMPB tag, which says how much of an AAC track is the encoder's delay and padding."""

import re
from collections.abc import Mapping
from typing import Any

TAG = "iTunSMPB"
LOST = f"the gapless length in {TAG}"  # the name of its loss in a notice
_PACKET_FRAMES = 1024
_FFMPEG_DELAY = 1024
_COUNTS = re.compile(r"\s*[\da-f]+ ([\da-f]+) ([\da-f]+) ([\da-f]+)\b", re.IGNORECASE)


def is_tag(key: str) -> bool:
    """Whether `key` names the iTunSMPB tag, in any tagging system."""
    return TAG.lower() in key.lower().split(":")


def music_frames(tags: Mapping[str, str], stream: Mapping[str, Any]) -> range | None:
    """Returns the range of decoded frames that is music, from ffprobe's data on an MP4 track.

    Converters often copy the tag to a new encoding, and editors cut a track without mending it.
    Such a tag would cut off music, so it counts only if it fits the track. HE-AAC is left alone,
    since encoders disagree on whether the tag counts its decoder's delay.
    """
    counts = _COUNTS.match(tags.get(TAG, ""))
    if not counts or (stream.get("codec_name"), stream.get("profile")) != ("aac", "LC"):
        return None
    delay, padding, frames = (int(count, 16) for count in counts.groups())
    is_whole = delay + frames + padding == _PACKET_FRAMES * int(stream.get("nb_frames", 0))
    played = float(stream.get("duration", 0)) * int(stream.get("sample_rate", 0))
    is_uncut = played > frames - _PACKET_FRAMES
    return range(delay, delay + frames) if frames and is_whole and is_uncut else None


def tag_text(frames: int) -> str:
    """Returns the tag's text for a track of `frames` frames from ffmpeg's AAC encoder."""
    padding = -(_FFMPEG_DELAY + frames) % _PACKET_FRAMES
    return f" 00000000 {_FFMPEG_DELAY:08X} {padding:08X} {frames:016X}" + " 00000000" * 8
