"""Keeps a film's sound where its time stamps put it, so that it stays in sync with the picture."""

import re
from collections.abc import Iterable, Sequence

from rtdsp.errors import AudioFileError
from rtdsp.files.containers.film import FilmStream
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.read import ffmpeg

# These are ffmpeg's names for the containers whose time stamps can show gaps and late starts.
FORMATS = ("matroska", "mov", "mpegts", "mpeg", "avi", "flv", "asf", "mxf")
# Time stamps jitter, and an error of less than this does not show in lip sync.
_SHORTEST_HOLE_SECONDS = 0.04
# Matroska rounds time stamps to the millisecond.
_SHORTEST_LATENESS_SECONDS = 0.002
_LONGEST_LATENESS_HOURS = 12
SYNC_FILTER = f"asetpts=PTS-STARTPTS,aresample=async=1:min_hard_comp={_SHORTEST_HOLE_SECONDS}"
_REPAIR = re.compile(r"\[verbose\] (adding|discarding) (\d+) audio samples")


def find_start(
    name: str,
    opening: Sequence[str],
    streams: Sequence[FilmStream],
    sound: FilmStream,
    file_start: float,
) -> tuple[float, float]:
    """Returns the time at which the output begins, and the seconds of silence to begin it with."""
    others = [s for s in streams if s.kind in ("video", "audio") and s != sound]
    starts = [each.start for each in others if each.start is not None]
    if not starts:
        return max(0, file_start), 0
    # The stream's own start would count the encoder's delay, which the decoder drops.
    shown = "-select_streams", str(sound.index), "-read_intervals", "%+#16"
    probed = ffmpeg.probe(opening, *shown, "-show_entries", "frame=best_effort_timestamp_time")
    times = (frame.get("best_effort_timestamp_time") for frame in probed.get("frames", ()))
    first = float(next(filter(None, times), sound.start or 0))
    late = first - max(0, min(starts))
    if late > _LONGEST_LATENESS_HOURS * 3600:
        raise AudioFileError(
            f"the sound of {name} starts over {_LONGEST_LATENESS_HOURS} hours late, "
            "so its time stamps are damaged"
        )
    return (first - late, late) if late >= _SHORTEST_LATENESS_SECONDS else (first, 0)


def note_repairs(source: AudioSource, log: Iterable[str]) -> None:
    """Reports the gaps that `SYNC_FILTER` has filled, and the overlaps it has cut."""
    repairs = [(found[1], int(found[2])) for found in map(_REPAIR.search, log) if found]
    if added := sum(frames for kind, frames in repairs if kind == "adding"):
        source.notices.append(
            f"filled holes in the sound with {added / source.rate:.3f} s of silence"
        )
    if dropped := sum(frames for kind, frames in repairs if kind == "discarding"):
        source.warnings.append(
            f"{source.name} has time stamps that overlap; "
            f"{dropped / source.rate:.3f} s of sound is left out, to stay in time"
        )
