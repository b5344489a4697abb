"""Scans a whole stream before it is decoded, for what its first packets do not tell."""

import contextlib
import dataclasses
import re
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import IO, NamedTuple, cast

from rtdsp.files.containers import ac3
from rtdsp.files.containers.dolby import Dolby
from rtdsp.files.containers.film import FilmStream
from rtdsp.files.containers.speakers import SPEAKERS, STANDARD_MASKS
from rtdsp.files.read import ffmpeg
from rtdsp.text import plain

# ffmpeg logs this line whenever the format of the decoder's output changes.
_FORM = re.compile(r"\[verbose\] tb:\S+ samplefmt:\S+ samplerate:(\d+) chlayout:(.+)")
# These are ffmpeg's names for the bits of WAV's channel mask, where they differ from ours.
_FFMPEG_NAMES = {"L": "FL", "R": "FR", "C": "FC", "RL": "BL", "RR": "BR", "RC": "BC"}
_SPEAKERS = [_FFMPEG_NAMES.get(name, name) for name in SPEAKERS]
_RANGE_TRIAL_SECONDS = "60"


class StreamFormat(NamedTuple):
    rate: int
    layout: str  # as ffmpeg names it

    def __str__(self) -> str:
        return f"{self.rate} Hz {self.layout}"


class Widest(NamedTuple):
    rate: int
    mask: int


@dataclass(frozen=True)
class Scan:
    widest: Widest | None = None  # if the format changes midway, one that holds all of the stream
    dolby: Dolby | None = None


def logged_forms(log: Iterable[str]) -> list[StreamFormat]:
    """Returns a decoder's first output format, and another for each restart of ffmpeg's filters."""
    return [
        StreamFormat(int(found[1]), plain(found[2])) for found in map(_FORM.search, log) if found
    ]


def scan_stream(opening: Sequence[str], sound: FilmStream, may_change: bool) -> Scan:
    """Scans a stream, decoding all of it if its format `may_change`. AC-3's headers decide that."""
    chosen, dolby = [*opening, "-map", f"0:{sound.index}"], None
    if sound.codec in ("ac3", "eac3"):
        with contextlib.ExitStack() as stack:
            headers = ac3.read_headers(_output([*chosen, "-c", "copy", "-f", "data"], stack))
        dolby = Dolby.from_headers(headers)
        if not dolby.has_range_words and _has_dynrng(opening, sound):
            dolby = dataclasses.replace(dolby, has_range_words=True)
        may_change = len({(each.layout, *each.fields.items()) for each, _ in headers}) != 1
    if not may_change:
        return Scan(None, dolby)
    with contextlib.ExitStack() as stack:
        decoder = ffmpeg.Ffmpeg([*chosen, "-f", "null", "-"], stack, stdin=subprocess.DEVNULL)
        forms = logged_forms(decoder.log())
    return Scan(_widest(forms) if len(forms) > 1 else None, dolby)


def _has_dynrng(opening: Sequence[str], sound: FilmStream) -> bool:
    """Whether dynrng words change the start. They lie deep in the blocks, so it decodes twice."""
    arguments = [*opening, *ffmpeg.AS_MASTERED, *opening, "-t", _RANGE_TRIAL_SECONDS]
    arguments += ["-map", f"0:{sound.index}", "-map", f"1:{sound.index}"]
    with contextlib.ExitStack() as stack:
        lines = _output([*arguments, "-f", "streamhash", "-hash", "crc32"], stack)
        return len({line.partition(b"=")[2] for line in lines}) > 1


def _widest(forms: Sequence[StreamFormat]) -> Widest | None:
    """Returns the highest rate and every speaker in use, or None if a speaker is unknown."""
    with contextlib.ExitStack() as stack:
        listing = _output(["-layouts"], stack).read().decode(errors="replace")
    known = dict(re.findall(r"(?m)^(\S+) +([A-Z\d+]+)\s*$", listing))
    speakers: set[str] = set()
    # Mono fits in any other layout: in the center if there is one, or else on left and right.
    for layout in {form.layout for form in forms} - {"mono"}:
        spelt_out = layout.partition(" channels (")[2].removesuffix(")")
        speakers.update(known.get(layout, spelt_out).split("+"))
    if not speakers <= set(_SPEAKERS):
        return None
    mask = sum(1 << _SPEAKERS.index(name) for name in speakers) or STANDARD_MASKS[1]
    return Widest(max(form.rate for form in forms), mask)


def _output(arguments: list[str], stack: contextlib.ExitStack) -> IO[bytes]:
    """Returns ffmpeg's output. A failure is not raised, since the decoder will report it later."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
    return cast(IO[bytes], ffmpeg.Ffmpeg([*arguments, "pipe:1"], stack, **pipes).process.stdout)
