"""ffmpeg's arguments for copying all of a film but one stream of sound."""

import contextlib
import subprocess
from collections.abc import Sequence

from rtdsp.errors import AudioFileError
from rtdsp.files import places
from rtdsp.files.containers.film import OF_THE_CODING, Film, FilmStream
from rtdsp.files.read import ffmpeg

# ffmpeg mends the jumps in their time stamps, and each opening would be mended in its own way.
_BROADCAST_FORMATS = ("mpegts", "mpeg")
_FURTHER_KIND = {"MKV": "attachment", "MP4": "cover", "M4A": "cover", "TS": "data"}


def around_new_sound(
    film: Film, new_sound: Sequence[str], container: str, stack: contextlib.ExitStack
) -> tuple[list[str], int]:
    """All but the encoder and the output, and the new sound's place among the streams."""
    arguments = [*film.opening, "-itsoffset", f"{film.offset:.6f}", *new_sound]
    # Looking for the next subtitle, ffmpeg would carry the picture far ahead of the sound.
    has_subtitles = any(each.kind == "subtitle" for each in film.streams)
    subtitles_apart = has_subtitles and film.format not in _BROADCAST_FORMATS
    arguments += film.opening if subtitles_apart else ()
    if film.format in _BROADCAST_FORMATS:
        # ffmpeg starts these at the earliest stream in use, so the old sound must stay in use.
        arguments += ["-map", f"0:{film.sound.index}", "-c", "copy", "-f", "null", "-"]
    kinds = {"video", "audio", "subtitle", _FURTHER_KIND.get(container)}
    copied = [each for each in film.streams if each.kind in kinds]
    for stream in copied:
        opened = 2 if stream.kind == "subtitle" and subtitles_apart else 0
        arguments += ["-map", "1:0" if stream == film.sound else f"{opened}:{stream.index}"]
    sound = copied.index(film.sound)
    arguments += ["-c", "copy", "-copyinkf", "-map_metadata", "0", "-map_chapters", "0"]
    arguments += [f"-disposition:{sound}", "+".join(film.sound.dispositions) or "0"]
    arguments += _tagging(sound, film.sound)
    if container == "MKV" and film.format == "matroska":
        covers = (each for each in film.streams if each.kind == "cover")
        for place, cover in enumerate(covers, len(copied)):
            arguments += ["-attach", _extracted(film, cover, stack), *_tagging(place, cover)]
    flags = "+use_metadata_tags" * film.has_keyed_tags + "+faststart" * film.index_first
    if container in ("MP4", "M4A", "MOV") and flags:
        arguments += ["-movflags", flags]
    return arguments, sound


def _tagging(place: int, stream: FilmStream) -> list[str]:
    pairs = (f"{k}={v}" for k, v in stream.tags.items() if not OF_THE_CODING.match(k))
    return [word for pair in pairs for word in (f"-metadata:s:{place}", pair)]


def _extracted(film: Film, cover: FilmStream, stack: contextlib.ExitStack) -> str:
    """Copied as a stream, Matroska's cover would become a video of one frame."""
    url = ffmpeg.url(places.scratch_path(stack))
    arguments = [*film.opening, "-map", f"0:{cover.index}", "-c", "copy", "-f", "rawvideo"]
    extractor = ffmpeg.Ffmpeg([*arguments, "-y", url], stack, stdin=subprocess.DEVNULL)
    if complaint := extractor.complaint(film.picture_codecs):
        raise AudioFileError(f"ffmpeg cannot copy the cover art: {complaint}")
    return url
