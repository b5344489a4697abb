"""Decoding one audio stream through ffmpeg, to the samples that were mastered."""

import contextlib
import dataclasses
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO, Any, BinaryIO, cast

from rtdsp.errors import AudioFileError
from rtdsp.files.containers import riff
from rtdsp.files.containers.containers import ENCODERS
from rtdsp.files.containers.film import FilmStream
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.read import ffmpeg, timeline
from rtdsp.files.read.pcm_source import open_wav
from rtdsp.files.read.scan import Widest

# ffmpeg 5 leaves the padding of gapless AAC in, and ffmpeg 9 can cut it off twice.
_UNTRIMMED = ("-flags2", "+skip_manual", "-ignore_editlist", "1")


@dataclass(frozen=True)
class Decoder:
    processes: list[ffmpeg.Ffmpeg]  # each feeds the next
    output: AudioSource


def start_decoder(
    name: str,
    opening: Sequence[str],
    sound: FilmStream,
    subtype: str,
    stack: contextlib.ExitStack,
    *,
    keeps_time: bool,
    widest: Widest | None,
    music: range | None,
) -> Decoder:
    """All of the stream gets the form `widest`, and only the frames of `music` are kept."""
    codec = ENCODERS[subtype if subtype.startswith(("PCM", "DOUBLE")) else "FLOAT"]
    processes: list[ffmpeg.Ffmpeg] = []

    def start(reading: list[str], filters: list[str], format: str) -> IO[bytes]:
        arguments = ["-guess_layout_max", "2", *reading, "-af", ",".join(filters) or "anull"]
        arguments += ["-map_metadata", "-1", "-c:a", codec, "-f", format, "pipe:1"]
        feed: Any = processes[-1].process.stdout if processes else subprocess.DEVNULL
        processes.append(ffmpeg.Ffmpeg(arguments, stack, stdin=feed, stdout=subprocess.PIPE))
        return cast(IO[bytes], processes[-1].process.stdout)

    reading = [*ffmpeg.AS_MASTERED, *(_UNTRIMMED if music else ()), *opening]
    reading += ["-map", f"0:{sound.index}"]
    filters = [f"atrim=start_sample={music.start}:end_sample={music.stop}"] if music else []
    if widest:
        filters.append(f"aformat=sample_rates={widest.rate}:channel_layouts={widest.mask:#x}")
    if widest and keeps_time:
        # ffmpeg restarts its filters at each change, and would not notice a hole just there.
        # So a second process keeps the time, on a stream that no longer changes.
        with start(reading, filters, "nut"):
            pipe = start(["-f", "nut", "-i", "pipe:0"], [timeline.KEEPING_TIME], "wav")
    else:
        pipe = start(reading, filters + [timeline.KEEPING_TIME] * keeps_time, "wav")
    wav = cast(BinaryIO, pipe)
    first = wav.read(12)
    head = riff.read_head(first, wav) if riff.is_wav(first) else None
    output = head and open_wav(name, wav, head)
    if not output:
        wav.close()
        complaint = next(filter(None, (each.complaint() for each in processes)), "")
        raise AudioFileError(f"ffmpeg cannot decode {name}: {complaint}")
    mask = widest.mask if widest else output.mask
    return Decoder(processes, dataclasses.replace(output, riff=None, mask=mask))
