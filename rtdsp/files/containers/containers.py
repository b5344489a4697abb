"""The file formats that rtdsp writes, and what each can hold."""

from dataclasses import dataclass

from rtdsp.chain.channels import MAX_CHANNELS
from rtdsp.files.containers.subtypes import ADPCM, WIDTHS


@dataclass(frozen=True)
class Container:
    name: str  # libsndfile's name for the format, where it has one
    subtypes: tuple[str, ...]
    rates: tuple[int, ...] | range = range(1, 1 << 31)
    channels: int = MAX_CHANNELS
    muxer: tuple[str, ...] = ()  # ffmpeg's arguments, if ffmpeg writes the format


_UNCOMPRESSED = ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ALAW", "ULAW")
_MPEG_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
_WAV = Container("WAV", ("PCM_U8", *_UNCOMPRESSED, "MS_ADPCM", "IMA_ADPCM"))
_AIFF = Container("AIFF", ("PCM_S8", *_UNCOMPRESSED))
_OGG = Container("OGG", ("VORBIS", "OPUS"), range(1, 200_001))
_RAW = Container("RAW", tuple(WIDTHS))
_M4A = ("AAC", "ALAC_16", "ALAC_24")
_BROADCAST = ("AAC", "AC3", "EAC3", "MPEG_LAYER_III")
_PCM = ("PCM_16", "PCM_24", "PCM_32", "FLOAT")
_MATROSKA = Container(
    "MKV",
    (*_BROADCAST, "OPUS", "VORBIS", "FLAC_16", "FLAC_24", "ALAC_16", "ALAC_24", *_PCM),
    muxer=("-f", "matroska"),
)
_MP4 = Container("MP4", (*_BROADCAST, "OPUS", "ALAC_16", "ALAC_24"), muxer=("-f", "mp4"))
# These formats are written only by copying the input's other streams around the new sound.
FILMS = {
    "mkv": _MATROSKA,
    "mka": _MATROSKA,
    "webm": Container("WEBM", ("OPUS", "VORBIS"), muxer=("-f", "webm")),
    "mp4": _MP4,
    "m4v": _MP4,
    "mov": Container("MOV", (*_BROADCAST, *_PCM, "ALAC_16", "ALAC_24"), muxer=("-f", "mov")),
    "avi": Container("AVI", ("MPEG_LAYER_III", "AC3", "AAC", *_PCM), muxer=("-f", "avi")),
    "ts": Container("TS", _BROADCAST, muxer=("-f", "mpegts")),
}

# The keys are file extensions.
CONTAINERS = {
    "wav": _WAV,
    "flac": Container("FLAC", ("PCM_S8", "PCM_16", "PCM_24"), range(1, 655_351), channels=8),
    "aiff": _AIFF,
    "ogg": _OGG,
    "opus": Container("OGG", ("OPUS",)),
    "mp3": Container("MP3", ("MPEG_LAYER_III",), _MPEG_RATES, channels=2),
    "m4a": Container("M4A", _M4A, channels=8, muxer=("-f", "mp4", "-brand", "M4A ")),
    "m4b": Container("M4A", _M4A, channels=8, muxer=("-f", "mp4", "-brand", "M4B ")),
    "caf": Container("CAF", ("PCM_S8", *_UNCOMPRESSED)),
    "w64": Container("W64", ("PCM_U8", *_UNCOMPRESSED)),
    "au": Container("AU", ("PCM_S8", *_UNCOMPRESSED)),
    "raw": _RAW,
    "aif": _AIFF,
    "aifc": _AIFF,
    "bwf": _WAV,
    "oga": _OGG,
    "pcm": _RAW,
    "rf64": Container("RF64", ("PCM_U8", *_UNCOMPRESSED)),
    "wave": _WAV,
    **FILMS,
}
SUBTYPES = tuple(dict.fromkeys(name for each in CONTAINERS.values() for name in each.subtypes))
# No program can open a file in these formats unless it has at least one frame of audio.
NEVER_EMPTY = ("OGG", "M4A", *(each.name for each in FILMS.values()))
# These codecs accept fewer sample rates than their containers do.
CODEC_RATES = {
    "OPUS": (8000, 12000, 16000, 24000, 48000),
    "AAC": (*_MPEG_RATES, 64000, 88200, 96000),
    "MPEG_LAYER_III": _MPEG_RATES,
    "AC3": (32000, 44100, 48000),
    "EAC3": (32000, 44100, 48000),
}
# These codecs accept fewer channels than their containers do.
CODEC_CHANNELS = {"MPEG_LAYER_III": 2, "FLAC_16": 8, "FLAC_24": 8} | dict.fromkeys(ADPCM, 2)
# This is ffmpeg's encoder for each subtype.
ENCODERS = {
    "AAC": "aac",
    "AC3": "ac3",
    "EAC3": "eac3",
    "MPEG_LAYER_III": "libmp3lame",
    "OPUS": "libopus",
    "VORBIS": "libvorbis",
    "ALAC_16": "alac",
    "ALAC_24": "alac",
    "FLAC_16": "flac",
    "FLAC_24": "flac",
    "PCM_16": "pcm_s16le",
    "PCM_24": "pcm_s24le",
    "PCM_32": "pcm_s32le",
    "FLOAT": "pcm_f32le",
    "DOUBLE": "pcm_f64le",
}
