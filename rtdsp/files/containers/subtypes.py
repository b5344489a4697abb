"""Sample formats, under libsndfile's names, and the packing of those that need no decoder."""

import functools
import io
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rtdsp.arrays import Floats

# Samples are (frames, channels) of int16, int32, float32 or float64. Integers are left-justified.
Samples: TypeAlias = NDArray[Any]
ByteOrder: TypeAlias = Literal["<", ">"]

# This is the size of one sample, in bytes.
WIDTHS = {
    "PCM_U8": 1,
    "PCM_S8": 1,
    "PCM_16": 2,
    "PCM_24": 3,
    "PCM_32": 4,
    "FLOAT": 4,
    "DOUBLE": 8,
    "ALAW": 1,
    "ULAW": 1,
}
# These codecs take floats and decode to floats, but never to the same values.
LOSSY = (
    *("VORBIS", "OPUS", "MPEG_LAYER_I", "MPEG_LAYER_II", "MPEG_LAYER_III", "AAC", "AC3", "EAC3"),
    "OTHER_LOSSY",  # any other lossy codec, which can only be read
)
ADPCM = ("MS_ADPCM", "IMA_ADPCM")
_BITS = {
    "PCM_U8": 8,
    "PCM_S8": 8,
    "ALAC_20": 20,
    "PCM_24": 24,
    "ALAC_24": 24,
    "FLAC_24": 24,
    "DWVW_24": 24,
    "PCM_32": 32,
    "ALAC_32": 32,
    "FLOAT": 32,
    "DOUBLE": 64,
} | dict.fromkeys(LOSSY, 32)


def bits(subtype: str) -> int:
    """Returns the depth of the decoded samples. Every telephone codec and ADPCM decodes to 16."""
    return _BITS.get(subtype, 16)


def is_integer(subtype: str) -> bool:
    return subtype not in ("FLOAT", "DOUBLE", *LOSSY)


def is_exact(subtype: str) -> bool:
    """Whether the subtype is lossless, and so gives back the very samples that it was given."""
    return subtype.startswith(("PCM", "ALAC", "FLAC", "FLOAT", "DOUBLE"))


def array_type(subtype: str) -> np.dtype[Any]:
    """Returns the smallest type of `Samples` that holds the subtype exactly."""
    kind = "i" if is_integer(subtype) else "f"
    return np.dtype(f"{kind}{2 if bits(subtype) <= 16 else 4 if bits(subtype) <= 32 else 8}")


def unpack(data: bytes, subtype: str, order: ByteOrder = "<") -> Samples:
    """Decodes whole samples to a flat array. The subtype must be one of `WIDTHS`."""
    if WIDTHS[subtype] == 1:
        return _decoding(subtype)[np.frombuffer(data, np.uint8)]
    if subtype == "PCM_24":
        # Read overlapping 32-bit words, then clear the neighbour's byte at the bottom of each.
        padded = b"\0" + data if order == "<" else data + b"\0"
        words: Samples = np.ndarray(len(data) // 3, f"{order}i4", padded, strides=(3,))
        return words & np.int32(-256)
    native = array_type(subtype)
    # The view has NumPy's own dtype object, by which the kernels know that they need no copy.
    return np.frombuffer(data, native.newbyteorder(order)).astype(native, copy=False).view(native)


def pack(samples: Samples, subtype: str) -> memoryview:
    """Returns the little-endian bytes of samples whose type is `array_type(subtype)`."""
    flat = np.ascontiguousarray(samples, samples.dtype.newbyteorder("<")).reshape(-1)
    if WIDTHS[subtype] == 1:
        flat = _encoding(subtype)[flat.view("<u2")]
    elif subtype == "PCM_24":
        flat = flat.view([("spare", "u1"), ("top", "V3")])["top"].copy()
    return flat.view(np.uint8).data


@functools.cache
def _decoding(subtype: str) -> Samples:
    """Returns a table of the 16-bit value of each byte, for a subtype of one byte a sample."""
    import soundfile

    codes = io.BytesIO(bytes(range(256)))
    table: Samples = soundfile.read(
        codes, dtype="int16", format="RAW", subtype=subtype, samplerate=8000, channels=1
    )[0]
    return table


@functools.cache
def _encoding(subtype: str) -> NDArray[np.uint8]:
    """Returns a table of the byte for each 16-bit pattern, which reverses `_decoding`."""
    import soundfile

    codes = io.BytesIO()
    values = np.arange(1 << 16, dtype=np.uint16).view(np.int16)
    soundfile.write(codes, values, 8000, subtype, format="RAW")
    return np.frombuffer(codes.getvalue(), np.uint8)


def to_floats(samples: Samples) -> Floats:
    """Returns a float64 copy with full scale at 1."""
    scale = 2.0 ** (1 - 8 * samples.itemsize) if samples.dtype.kind == "i" else 1.0
    return np.multiply(samples, scale, dtype=np.float64)
