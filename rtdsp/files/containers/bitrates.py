"""The bit rates that lossy codecs accept. Functions take and return bits a second."""

import re

from rtdsp.errors import UsageError
from rtdsp.text import quoted

_LOWEST, _HIGHEST = 6000, 10_000_000
OPUS_A_CHANNEL = (6000, 256_000)
_MPEG_1 = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_MPEG_2 = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
AC3_KILOBITS = (*_MPEG_1, 384, 448, 512, 576, 640)


def parse_bitrate(value: object) -> int:
    """Parses a bit rate such as 96000 or '96k'."""
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?(k?)", str(value).strip().lower())
    bitrate = round(float(match[1]) * (1000 if match[2] else 1)) if match else 0
    if not _LOWEST <= bitrate <= _HIGHEST:
        raise UsageError(
            f"--bitrate takes {_LOWEST // 1000}k to {_HIGHEST // 1000}k bits a second, "
            f"as in 96k, not {quoted(value)}"
        )
    return bitrate


def mp3_bitrates(rate: int) -> list[int]:
    kilobits = _MPEG_1 if rate >= 32000 else _MPEG_2 if rate >= 16000 else _MPEG_2[:8]
    return [1000 * each for each in kilobits]


def nearest_bitrate(wanted: float, subtype: str, rate: int, channels: int) -> int:
    """Returns the nearest rate that the encoder accepts. Vorbis accepts any, but may miss it."""
    if subtype == "MPEG_LAYER_III":
        return min(mp3_bitrates(rate), key=lambda each: abs(each - wanted))
    if subtype == "AC3":
        usable = (1000 * each for each in AC3_KILOBITS if each >= 32 * channels)
        return min(usable, key=lambda each: abs(each - wanted))
    ranges = {"OPUS": OPUS_A_CHANNEL, "AAC": (8000, 6 * rate), "EAC3": (32_000, 512_000)}
    low, high = ranges.get(subtype, (1000, _HIGHEST))
    return round(min(max(wanted, low * channels), high * channels))
