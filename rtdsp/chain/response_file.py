"""Impulse responses stored as audio or as text."""

import re
from pathlib import Path

import numpy as np

from rtdsp.arrays import Floats
from rtdsp.chain.channels import MAX_CHANNELS
from rtdsp.decoding import decode
from rtdsp.errors import StageError
from rtdsp.nameless import open_nameless
from rtdsp.text import plain, quoted

MAX_TAPS = 1 << 20
MAX_TAP = 1e12
_MAX_TEXT_BYTES = 64 << 20
_COMMENT = re.compile(r"(?:#|\*|//).*")
# Commas are decimal marks in a file with no points whose every number has one, or is whole.
_DECIMAL_COMMA = re.compile(r"[-+]?(?:\d+,\d+(?:e[-+]?\d+)?|\d+)", re.IGNORECASE)
_INTERVAL = re.compile(r"(?im)^([1-9][.,]\d{1,20}e-0?[4-6]) *// *sample interval")
# Values that reach this far, beside others that could be dB, are frequencies.
_LOWEST_TOP_HZ, _MOST_DB = 40, 200
# This many that keep rising are times.
_LONGEST_RAMP = 8


def read_response(path: Path) -> tuple[Floats, float | None]:
    """A row of taps for each channel, and their rate if the file records one."""
    import soundfile

    try:
        with open_nameless(path) as stream:
            try:
                with soundfile.SoundFile(stream) as sound:
                    _check_size(sound.frames, sound.channels)
                    taps, rate = sound.read(dtype="float64", always_2d=True), sound.samplerate
            except soundfile.LibsndfileError:
                stream.seek(0)
                taps, rate = _read_text(stream.read(_MAX_TEXT_BYTES + 1))
        _check(taps)
    except OSError as error:
        raise StageError(f"cannot read {plain(str(path))}: {error.strerror}") from None
    except StageError as error:
        raise StageError(f"{plain(str(path))} {error}") from None
    return np.ascontiguousarray(taps.T), rate


def _read_text(data: bytes) -> tuple[Floats, float | None]:
    if len(data) > _MAX_TEXT_BYTES:
        raise StageError(f"is not audio, and a list of taps ends at {_MAX_TEXT_BYTES >> 20} MB")
    text, rate = decode(data), None
    # Room EQ Wizard puts the response's peak, length and timing before it, as bare numbers.
    header, data_start, rest = text.partition("* Data start")
    if data_start:
        text = "\n" * header.count("\n") + rest
        interval = _INTERVAL.search(header)
        rate = round(1 / float(interval[1].replace(",", "."))) if interval else None
    taps = _read_numbers(text)
    _check(taps)
    _refuse_table(taps)
    return taps, rate


def _read_numbers(text: str) -> Floats:
    """A tap a line and a column a channel; or all the taps on one line."""
    text = _COMMENT.sub("", text).replace("−", "-").replace(";", " ")
    if "," in text and all(map(_DECIMAL_COMMA.fullmatch, text.split())):
        if not re.search(r"(?<!\d)0,\d\d", text):
            raise StageError("has commas that may be decimal marks; write 0.5, or use spaces")
        text = text.replace(",", ".")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    _check_size(len(lines), 1)
    rows: list[list[float]] = []
    for number, line in lines:
        try:
            rows.append([float(word) for word in line.replace(",", " ").split()])
        except ValueError:
            raise StageError(
                f"is neither audio nor a list of taps: line {number} reads {quoted(line, 20)}"
            ) from None
        if len(rows[-1]) != len(rows[0]):
            raise StageError(f"has {len(rows[0])} columns, but {len(rows[-1])} on line {number}")
    return np.array(rows).T if len(rows) == 1 else np.array(rows)


def _refuse_table(taps: Floats) -> None:
    """Frequencies or times, taken for taps, would make a deafening filter."""
    if taps.shape[1] > 1:
        axis, values = taps[:, 0], taps[:, 1]
    else:  # points on one line look like one column
        axis, values = taps[::2, 0], taps[1::2, 0]
    rising, in_columns = (np.diff(axis) > 0).all(), taps.shape[1] > 1
    are_times = in_columns and rising and len(axis) >= _LONGEST_RAMP
    are_hz = (in_columns or rising) and axis.min() >= 0 and axis.max() >= _LOWEST_TOP_HZ
    if are_times or (are_hz and len(values) > 1 and np.abs(values).max() < _MOST_DB):
        raise StageError(
            "is a table by frequency or by time, not a list of taps; give a table of frequency "
            "and gain as the preset itself, and take the column of times out of a response"
        )


def _check(taps: Floats) -> None:
    if not taps.size:
        raise StageError("is empty; a response needs at least one tap")
    _check_size(*taps.shape)
    for place in np.argwhere(~(np.abs(taps) <= MAX_TAP))[:1]:
        raise StageError(
            f"holds {taps[tuple(place)]:g} at tap {place[0] + 1:,}, and a tap must be finite "
            f"and within ±{MAX_TAP:g}; export the response again"
        )


def _check_size(taps: int, channels: int) -> None:
    if taps > MAX_TAPS:
        raise StageError(f"has {taps:,} taps, and the limit is {MAX_TAPS:,}; shorten it")
    if channels > MAX_CHANNELS:
        raise StageError(f"has {channels} channels, and the limit is {MAX_CHANNELS}")
