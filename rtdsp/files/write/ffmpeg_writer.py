"""Encodes through ffmpeg: M4A, and the new sound of a film, whose other streams are copied."""

import contextlib
import dataclasses
import re
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO, cast

from rtdsp.errors import AudioFileError
from rtdsp.files import places
from rtdsp.files.containers import gapless
from rtdsp.files.containers.containers import ENCODERS
from rtdsp.files.containers.film import ENCODING_TAGS, Chapter, Film, FilmStream
from rtdsp.files.containers.riff import Chunk
from rtdsp.files.containers.subtypes import Samples, bits
from rtdsp.files.metadata.tags.mp4 import write_gapless
from rtdsp.files.read import ffmpeg
from rtdsp.files.target import Target
from rtdsp.files.write.matroska_header import HeaderRepair
from rtdsp.files.write.pcm_writer import PcmWriter
from rtdsp.files.write.quality import ffmpeg_quality

_FROM_PIPE = ("-guess_layout_max", "2", "-f", "wav", "-ignore_length", "1", "-i", "pipe:0")
_LONGEST_MP4_SAMPLE = 1 << 30
# ffmpeg repairs jumps in these formats' time stamps, and would repair a second input differently.
_BROADCAST_FORMATS = ("mpegts", "mpeg")
_FURTHER_KIND = {"MKV": "attachment", "MP4": "cover", "M4A": "cover", "TS": "data"}


class FfmpegWriter:
    def __init__(
        self, path: Path, target: Target, chapters: Sequence[Chapter], stack: contextlib.ExitStack
    ) -> None:
        if not ffmpeg.is_installed():
            raise AudioFileError("writing M4A needs ffmpeg; install it, or write FLAC or MP3")
        self._target, self._path, self._url = target, path, ffmpeg.url(path)
        self._frames, self._repair = 0, None
        if target.film:
            arguments, sound = around_new_sound(target.film, _FROM_PIPE, target.container, stack)
            for key in (*target.outdated_film_tags, gapless.TAG):  # An empty value removes a tag.
                arguments += ["-metadata", f"{key}=", f"-metadata:s:{sound}", f"{key}="]
            # WebM allows fewer elements, so it gets them back only if the input was WebM too.
            header = target.film.header
            if header and target.container in (("MKV", "WEBM") if header.is_webm else ("MKV",)):
                self._repair = HeaderRepair(target.film, header, sound)
                arguments += self._repair.arguments()
        else:
            arguments, sound = [*_FROM_PIPE, *_adding_chapters(chapters, stack)], 0
        options = {"c": ENCODERS[target.subtype], **ffmpeg_quality(target)}
        for option, value in (*options.items(), *(target.dolby.options if target.dolby else ())):
            arguments += [f"-{option}:{sound}", str(value)]
        # ffmpeg 5 rounds the edit list to milliseconds, and players then cut off the last frames.
        # Chapters share the time scale, so it stays coarse if one of them lasts many hours.
        longest = max(((end or start) - start for start, end, _ in chapters), default=0)
        if target.is_one_mp4_track and longest * target.rate < _LONGEST_MP4_SAMPLE:
            arguments += ["-movie_timescale", str(target.rate)]
        arguments += [*target.muxer, "-y", self._url]
        self._encoder = ffmpeg.Ffmpeg(arguments, stack, stdin=subprocess.PIPE, bufsize=0)
        self._pipe = cast(BinaryIO, self._encoder.process.stdin)
        subtype = "FLOAT" if target.subtype == "FLOAT" else f"PCM_{bits(target.subtype)}"
        wav = dataclasses.replace(target, container="WAV", subtype=subtype, frames=None)
        self._wav = PcmWriter(self._pipe, wav, rewind=False)

    def write(self, block: Samples) -> None:
        self._frames += len(block)
        try:
            self._wav.write(block)
        except OSError:
            self.finish()
            raise AudioFileError("ffmpeg stopped before the end of the audio") from None

    def finish(self, trailing: Sequence[Chunk] = ()) -> None:
        self._pipe.close()
        film = self._target.film
        # Damage to the input is reported by the reader, not here.
        pictures = film.picture_codecs if film else ()
        if complaint := self._encoder.complaint(pictures, of_input=False):
            # The temporary file's name would mean nothing to the user.
            reason = complaint.replace(self._url, "the output")
            advice = "\nTry the input's own format, or the sound alone as FLAC." if film else ""
            raise AudioFileError(f"ffmpeg cannot write {self._target.container}: {reason}{advice}")
        if self._repair:
            self._repair.apply(self._path)
        takes_tag = self._target.is_one_mp4_track and not (film and film.has_keyed_tags)
        if takes_tag and self._target.subtype == "AAC" and self._frames:
            write_gapless(self._path, self._frames)


def _adding_chapters(chapters: Sequence[Chapter], stack: contextlib.ExitStack) -> list[str]:
    if not chapters:
        return []
    # MP4's chapters are a track, which has no gap at its start.
    if chapters[0].start:
        chapters = [Chapter(0, chapters[0].start, ""), *chapters]
    lines = [";FFMETADATA1"]
    for start, end, title in chapters:
        times = f"START={round(1000 * start)}", f"END={round(1000 * (end or start))}"
        escaped = re.sub(r"[=;#\\\r\n]", r"\\\g<0>", title.replace("\0", " "))
        # ffmpeg would take a backslash at the end for an escaped line break.
        lines += ["[CHAPTER]", "TIMEBASE=1/1000", *times]
        lines.append("title=" + re.sub(r"\\$", r"\\ ", escaped))
    listed = places.scratch_path(stack)
    listed.write_bytes("\n".join([*lines, ""]).encode(errors="replace"))
    return ["-f", "ffmetadata", "-i", ffmpeg.url(listed), "-map", "0", "-map_chapters", "1"]


def around_new_sound(
    film: Film, new_sound: Sequence[str], container: str, stack: contextlib.ExitStack
) -> tuple[list[str], int]:
    """Returns ffmpeg's arguments to copy a film with a new sound, and that stream's number."""
    arguments = [*film.opening, "-itsoffset", f"{film.offset:.6f}", *new_sound]
    # Subtitles get their own input. Waiting for one, ffmpeg would run the picture far ahead.
    has_subtitles = any(each.kind == "subtitle" for each in film.streams)
    subtitles_apart = has_subtitles and film.format not in _BROADCAST_FORMATS
    arguments += film.opening if subtitles_apart else ()
    if film.format in _BROADCAST_FORMATS:
        # ffmpeg times these from the earliest stream in use, so the old sound must stay in use.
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
    pairs = (f"{k}={v}" for k, v in stream.tags.items() if not ENCODING_TAGS.match(k))
    return [word for pair in pairs for word in (f"-metadata:s:{place}", pair)]


def _extracted(film: Film, cover: FilmStream, stack: contextlib.ExitStack) -> str:
    """Extracts a cover to attach. Copied as a stream, it would become a video of one frame."""
    url = ffmpeg.url(places.scratch_path(stack))
    arguments = [*film.opening, "-map", f"0:{cover.index}", "-c", "copy", "-f", "rawvideo"]
    extractor = ffmpeg.Ffmpeg([*arguments, "-y", url], stack, stdin=subprocess.DEVNULL)
    if complaint := extractor.complaint(film.picture_codecs):
        raise AudioFileError(f"ffmpeg cannot copy the cover art: {complaint}")
    return url
