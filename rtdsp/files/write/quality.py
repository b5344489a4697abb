"""Converts a bit rate to the settings of each lossy encoder."""

import functools
import io
import struct

from rtdsp.files.containers.bitrates import OPUS_A_CHANNEL, mp3_bitrates, nearest_bitrate
from rtdsp.files.containers.subtypes import LOSSY
from rtdsp.files.target import Target

# libsndfile's levels run from 0, the best, to 1. These are Vorbis quality 8,
# about 96 kbit/s a channel of Opus, and LAME's V0.
_USUAL: dict[str, dict[str, object]] = {
    "VORBIS": {"compression_level": 0.2},
    "OPUS": {"compression_level": 0.64},
    "MPEG_LAYER_III": {"compression_level": 0.0, "bitrate_mode": "VARIABLE"},
}
_USUAL_A_CHANNEL = {"OPUS": 96_000}
_OTHERS_A_CHANNEL = 128_000
# LAME leaves out its header, and with it the true length, if a frame is smaller than this.
_MP3_HEADER_BYTES = 192
# At a bit rate up to each key, LAME scales the sound by that factor.
_LAME_SCALES = {160_000: 0.95, 192_000: 0.97, 224_000: 0.98}
_VORBIS_SEARCH_STEPS = 7


def sndfile_quality(target: Target) -> dict[str, object]:
    bitrate = target.bitrate
    if bitrate is None:
        return _USUAL.get(target.subtype, {})
    if target.subtype == "VORBIS":
        return {"compression_level": _vorbis_level(bitrate, target.rate, target.channels)}
    if target.subtype == "OPUS":
        return {"compression_level": _level(bitrate / target.channels, *OPUS_A_CHANNEL)}
    low, *_, high = mp3_bitrates(target.rate)
    frame_bytes = (144 if target.rate >= 32000 else 72) * bitrate / target.rate
    mode = "CONSTANT" if frame_bytes >= _MP3_HEADER_BYTES else "AVERAGE"
    # libsndfile rounds the rate down, and refuses a level of 1.
    return {"compression_level": _level(bitrate + 100, low, high), "bitrate_mode": mode}


def ffmpeg_quality(target: Target) -> dict[str, str]:
    """Returns the options of ffmpeg's encoder that set the quality of the audio stream."""
    subtype, bitrate = target.subtype, target.bitrate
    if subtype not in LOSSY:
        return {}
    if subtype == "VORBIS":  # Given a bit rate, it fails outside a range that it does not state.
        level = sndfile_quality(target)["compression_level"]
        assert isinstance(level, float)
        return {"q": f"{10 * (1 - level):.2f}"}
    usual = _USUAL_A_CHANNEL.get(subtype, _OTHERS_A_CHANNEL) * target.channels
    bitrate = bitrate or nearest_bitrate(usual, subtype, target.rate, target.channels)
    if (gain := make_up_gain(subtype, bitrate)) != 1:
        return {"b": str(bitrate), "filter": f"volume={gain}"}
    if subtype == "OPUS" and target.channels > 2:  # By default, ffmpeg reorders 5.0 and 6.1.
        return {"b": str(bitrate), "mapping_family": "1"}
    return {"b": str(bitrate)}


def make_up_gain(subtype: str, bitrate: int | None) -> float:
    """Returns the gain to apply ahead of the encoder, to cancel LAME's own attenuation."""
    if subtype != "MPEG_LAYER_III" or not bitrate:
        return 1
    return 1 / next((scale for top, scale in _LAME_SCALES.items() if bitrate <= top), 1)


def _level(bitrate: float, low: int, high: int) -> float:
    return max(0, (high - bitrate) / (high - low))


@functools.lru_cache
def _vorbis_level(bitrate: int, rate: int, channels: int) -> float:
    """Bisects for a quality, as libsndfile takes no bit rate. Each header states a nominal rate."""
    import soundfile

    best, worst = 0.0, 1.0
    for _ in range(_VORBIS_SEARCH_STEPS):
        level, trial = (best + worst) / 2, io.BytesIO()
        layout = min(rate, 48000), channels, "VORBIS"  # Above 48 kHz, no nominal rate is stated.
        with soundfile.SoundFile(trial, "w", *layout, format="OGG", compression_level=level) as f:
            f.write([[0.0] * channels])
        header = trial.getvalue().partition(b"\1vorbis")[2]
        (nominal,) = struct.unpack_from("<i", header, 13)
        best, worst = (level, worst) if nominal > bitrate else (best, level)
    return (best + worst) / 2
