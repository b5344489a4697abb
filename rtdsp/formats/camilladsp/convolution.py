"""Reads the Conv filter, whose taps are in a WAV file, a raw file, or the configuration itself."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.channels import MAX_CHANNELS
from rtdsp.chain.response_file import MAX_TAPS, read_response
from rtdsp.chain.stage import Stage
from rtdsp.chain.stages.fir import Fir
from rtdsp.errors import StageError
from rtdsp.formats.common.nodes import Node
from rtdsp.formats.common.numbers import number
from rtdsp.formats.common.reading import Fault, PresetFile, Reading
from rtdsp.text import counted, plain

# Each format's bytes per sample, and significant bytes (None for floats). Version 4 renamed all.
_RAW = {
    name: sizes
    for names, sizes in {
        ("S16LE", "S16_LE"): (2, 2),
        ("S24LE3", "S24_3_LE"): (3, 3),
        ("S24LE", "S24_4_RJ_LE"): (4, 3),
        ("S32LE", "S32_LE", "S24_4_LJ_LE"): (4, 4),
        ("FLOAT32LE", "F32_LE"): (4, None),
        ("FLOAT64LE", "F64_LE"): (8, None),
    }.items()
    for name in names
}


def read_convolution(
    node: Node, substitute: Callable[[str], str], rate: float | None, reading: Reading
) -> Stage:
    kind = node["type"].choice(("Wav", "Raw", "File", "Values", "Dummy"))
    if kind == "Dummy":
        return Fir(taps=[1])
    if kind == "Values":
        node.only("type", "values", "length")
        return Fir(taps=[item.number() for item in node["values"].items()], rate=rate)
    file = reading.find_file(substitute(node["filename"].text()), "coeffs", "../coeffs")
    if kind == "Wav":
        node.only("type", "filename", "channel")
        channel = node["channel"].integer(0, MAX_CHANNELS) if node.get("channel") else 0
        return _read_wav(file, channel, rate, reading)
    node.only("type", "filename", "format", "skip_bytes_lines", "read_bytes_lines")
    skip, length = (
        node[key].integer(0, 1 << 31) if node.get(key) else 0
        for key in ("skip_bytes_lines", "read_bytes_lines")
    )
    layout = node["format"].choice(["TEXT", *_RAW]) if node.get("format") else "TEXT"
    if layout != "TEXT":
        return Fir(taps=_read_raw(file, skip, length, *_RAW[layout]).tolist(), rate=rate)
    try:
        return _read_text(file, skip, length, rate)
    except (Fault, StageError):
        if _is_text(file):
            raise
    cause = "its 'format' is TEXT" if node.get("format") else "the filter has no 'format'"
    raise Fault(
        f"{plain(file.name)} is not text, and {cause}; give that of its samples, such as F32_LE",
        node["filename"].line,
    )


def _read_text(file: Path, skip: int, length: int, rate: float | None) -> Stage:
    if skip or length:
        lines = PresetFile.read(file).text.split("\n")[skip:][: length or None]
        return Fir(taps=[number(line) for line in lines[: MAX_TAPS + 1] if line.strip()], rate=rate)
    read_response(file)
    return Fir(file=str(file), rate=rate)


def _is_text(file: Path) -> bool:
    return "".join(PresetFile.read(file).text[:4096].split()).isprintable()


def _read_wav(file: Path, channel: int, rate: float | None, reading: Reading) -> Stage:
    taps, recorded = read_response(file)
    if channel >= len(taps):
        raise Fault(f"{plain(file.name)} has {counted(len(taps), 'channel')}, counted from 0")
    if rate and recorded and rate != recorded:
        reading.notice(
            f"{plain(file.name)} says {recorded:g} Hz, but CamillaDSP plays its taps as they are, "
            f"at {rate:g} Hz, and so does rtdsp"
        )
    elif len(taps) == 1:
        return Fir(file=str(file), rate=None if recorded else rate)
    return Fir(taps=taps[channel].tolist(), rate=rate or recorded)


def _read_raw(file: Path, skip: int, length: int, size: int, used: int | None) -> Floats:
    most = (MAX_TAPS + 1) * size
    try:
        with file.open("rb") as stream:
            stream.seek(skip)
            data = stream.read(min(length or most, most))
    except OSError as error:
        raise Fault(f"cannot read {plain(file.name)}: {error.strerror}") from None
    count = len(data) // size
    if used is None:
        return np.frombuffer(data, f"<f{size}", count).astype(np.float64)
    # With its significant bytes at the top of 32 bits, every format has the same sign and scale.
    words = np.zeros((count, 4), np.uint8)
    words[:, 4 - used :] = np.frombuffer(data, np.uint8, count * size).reshape(-1, size)[:, :used]
    return np.asarray(words.view("<i4")[:, 0] / 2**31, dtype=np.float64)
