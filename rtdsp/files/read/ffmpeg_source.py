"""Reads through ffmpeg the formats that libsndfile cannot."""

import contextlib
import dataclasses
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, BinaryIO, cast

import numpy as np

from rtdsp.errors import AudioFileError
from rtdsp.files.containers import chunked, gapless, ogg, outline, riff
from rtdsp.files.containers.containers import ENCODERS
from rtdsp.files.containers.film import Chapter, Film, FilmStream, other_streams
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.containers.subtypes import Samples, array_type
from rtdsp.files.read import ffmpeg, timeline
from rtdsp.files.read.pcm_source import open_wav
from rtdsp.files.read.scan import Scan, StreamFormat, Widest, logged_forms
from rtdsp.files.read.scanner import Scanner
from rtdsp.text import counted

_LOSSY_SUBTYPES = {
    "aac": "AAC",
    "ac3": "AC3",
    "eac3": "EAC3",
    "mp2": "MPEG_LAYER_II",
    "mp3": "MPEG_LAYER_III",
    "opus": "OPUS",
    "vorbis": "VORBIS",
}
# Each packet of these codecs can have a layout of its own.
_CHANGEABLE_CODECS = ("aac", "aac_latm", "dts", "mp1", "mp2", "mp3")
_PACKETS_A_STRETCH = 32
# ffmpeg does not decode these. The key is the word that newer versions put in a stream's profile.
_UNDECODED = {
    "Atmos": "the Dolby Atmos objects",
    "DTS:X": "the DTS:X objects",
    "xHE-AAC": "the loudness data of xHE-AAC",
}
# ffmpeg 5 leaves the padding of gapless AAC in, and ffmpeg 9 can cut it off twice.
_UNTRIMMED = ("-flags2", "+skip_manual", "-ignore_editlist", "1")


def _start_decoder(
    name: str,
    opening: Sequence[str],
    sound: FilmStream,
    subtype: str,
    stack: contextlib.ExitStack,
    *,
    keeps_time: bool,
    widest: Widest | None,
    music: range | None,
) -> tuple[list[ffmpeg.Ffmpeg], AudioSource]:
    """Starts to decode a stream as mastered, converted to `widest` and trimmed to `music`."""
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
        # ffmpeg restarts its filters when the format changes, and would miss a gap just there.
        # So a second process follows the time stamps, on a stream that no longer changes.
        with start(reading, filters, "nut"):
            pipe = start(["-f", "nut", "-i", "pipe:0"], [timeline.SYNC_FILTER], "wav")
    else:
        pipe = start(reading, filters + [timeline.SYNC_FILTER] * keeps_time, "wav")
    wav = cast(BinaryIO, pipe)
    first = wav.read(12)
    head = riff.read_head(first, wav) if riff.is_wav(first) else None
    output = head and open_wav(name, wav, head)
    if not output:
        wav.close()
        complaint = next(filter(None, (each.complaint() for each in processes)), "")
        raise AudioFileError(f"ffmpeg cannot decode {name}: {complaint}")
    mask = widest.mask if widest else output.mask
    return processes, dataclasses.replace(output, riff=None, mask=mask)


@dataclass(kw_only=True)
class FfmpegSource(AudioSource):
    processes: list[ffmpeg.Ffmpeg]  # Each feeds the next, and the last feeds `decoded`.
    decoded: AudioSource
    sound: FilmStream
    late_frames: int
    stated_bitrate: int | None
    is_widened: bool  # whether a scan found one rate and layout that holds the whole stream

    def stored_blocks(self, frames: int) -> Iterator[Samples]:
        for start in range(0, self.late_frames, frames):
            count = min(frames, self.late_frames - start)
            yield np.zeros((count, self.channels), array_type(self.subtype))
        yield from self.decoded.stored_blocks(frames)
        for each in self.processes:
            complaint = each.complaint(self.film.picture_codecs if self.film else ())
            if each.process.returncode:
                raise AudioFileError(f"ffmpeg failed on {self.name}: {complaint}")
            if complaint:
                self.warnings.append(
                    f"{self.name} is truncated or damaged; ffmpeg says: {complaint}"
                )
        self._note_changes(list(dict.fromkeys(logged_forms(self.processes[0].log()))))
        timeline.note_repairs(self, self.processes[-1].log())

    def _note_changes(self, forms: list[StreamFormat]) -> None:
        if len(forms) < 2:
            return
        change = f"changes from {' to '.join(map(str, forms[:4]))} midway"
        if not self.is_widened:
            self.warnings.append(f"{self.name} {change}; all of it is converted to the first")
            return
        if len({form.layout for form in forms}) > 1:
            self.notices.append(f"the sound {change}, so all of it gets {self.channels} channels")
        if len({form.rate for form in forms}) > 1:
            self.warnings.append(f"{self.name} {change}; all of it is resampled to {self.rate} Hz")

    def bitrate(self) -> float | None:
        assert self.path
        if self.stated_bitrate and not self.is_widened:
            return self.stated_bitrate
        shown = "-select_streams", str(self.sound.index), "-show_entries"
        probed = ffmpeg.probe(ffmpeg.opening(self.path), *shown, "packet=size,duration_time")
        timed = [each for each in probed.get("packets", ()) if "duration_time" in each]
        # If the format changes, the average bit rate would be too low for the widest layout.
        step = _PACKETS_A_STRETCH if self.is_widened else max(1, len(timed))
        stretches = (timed[start : start + step] for start in range(0, len(timed), step))
        return max(map(_bitrate, stretches), default=0) or None


def _bitrate(packets: list[dict[str, Any]]) -> float:
    seconds = sum(float(each["duration_time"]) for each in packets)
    return 8 * sum(int(each["size"]) for each in packets) / seconds if seconds > 0 else 0


def open_ffmpeg(
    name: str,
    path: Path,
    track: int | None,
    stack: contextlib.ExitStack,
    scanner: Scanner | None = None,
) -> FfmpegSource | None:
    """Opens audio stream number `track`, or else the default one. Returns None if there is none."""
    opening = ffmpeg.opening(path)
    probed = ffmpeg.probe(opening, "-show_streams", "-show_format", "-show_chapters")
    if not probed:
        return None
    streams = tuple(FilmStream.probed(each, bool(probed["chapters"])) for each in probed["streams"])
    tracks = [each for each in streams if each.kind == "audio"]
    if not tracks:
        return None
    sound = _choose(name, tracks, track)
    details, whole = probed["streams"][streams.index(sound)], probed["format"]
    format, tags = whole["format_name"].partition(",")[0], whole.get("tags", {})
    film, late, zero, parts = None, 0.0, 0.0, outline.survey(path, format)
    if format in timeline.FORMATS or any(each.kind == "video" for each in streams):
        file_start = float(whole.get("start_time", 0))
        zero, late = timeline.find_start(name, opening, streams, sound, file_start)
        offset, has_chapters = zero - file_start, bool(probed["chapters"])
        structure = parts.index_first, has_chapters, parts.header
        film = Film(opening, format, streams, sound, offset, tags, *structure)
    subtype, pages = _subtype(details), ogg.survey(path) if format == "ogg" else None
    is_song = bool(film and film.is_song)
    # Songs keep one layout, and a scan would slow down every library.
    may_change = sound.codec in _CHANGEABLE_CODECS and not is_song
    may_change |= bool(pages and pages.links > 1)
    scan = scanner.scan(opening, sound, may_change) if scanner else Scan()
    music = gapless.music_frames(tags, details) if is_song else None
    processes, decoded = _start_decoder(
        name, opening, sound, subtype, stack, keeps_time=bool(film), widest=scan.widest, music=music
    )
    seconds = float(details.get("duration") or whole.get("duration", 0))
    source = FfmpegSource(
        name=name,
        rate=decoded.rate,
        channels=decoded.channels,
        subtype=subtype,
        frames=max(0, round(seconds * decoded.rate)) or None,
        mask=decoded.mask if decoded.channels > 2 else None,
        tracks=len(tracks),
        film=film,
        path=path,
        strings=tags,
        pictures=sum(each.kind == "cover" for each in streams),
        chapters=[_chapter(each, max(0, zero)) for each in probed["chapters"]],
        left_out=parts.unread,
        processes=processes,
        decoded=decoded,
        dolby=scan.dolby,
        is_widened=bool(scan.widest),
        sound=sound,
        late_frames=round(late * decoded.rate),
        # ffprobe computes this from MP4's index. Elsewhere it guesses from the first packets.
        stated_bitrate=int(details.get("bit_rate", 0)) if format == "mov" else None,
    )
    if len(tracks) > 1:
        chosen = f"audio track {tracks.index(sound) + 1} of {len(tracks)} ({sound.describe()})"
        source.notices.append(f"took {chosen}{'' if track else '; --stream chooses another'}")
    if late:
        source.notices.append(f"the sound starts {late:.3f} s late, so silence comes first")
    profile = details.get("profile", "")
    source.left_out += (lost for word, lost in _UNDECODED.items() if word in profile)
    source.left_out += scan.dolby.extras if scan.dolby else ()
    if not film:
        source.left_out += other_streams(streams, sound)
    if format in ("aiff", "caf"):
        source.container = format.upper()
        source.chunks, audio, unread = chunked.read_chunks(path, source.container)
        source.left_out += unread
        if audio and audio.is_cut_short(path):
            source.warnings.append(f"{name} is truncated: it holds less than its header promises")
    if pages:
        _note_ogg(source, pages)
    return source


def _note_ogg(source: AudioSource, pages: ogg.Ogg) -> None:
    if (later := pages.links - 1) > 0:
        source.left_out.append(f"the tags of {counted(later, 'later part')} of the chained Ogg")
    if pages.opus_rate not in (0, source.rate):
        source.notices.append(f"Opus made from {pages.opus_rate} Hz is decoded at {source.rate} Hz")


def _choose(name: str, tracks: list[FilmStream], number: int | None) -> FilmStream:
    if number is None:
        return next((each for each in tracks if "default" in each.dispositions), tracks[0])
    if number > len(tracks):
        listed = ", ".join(f"{n} ({each.describe()})" for n, each in enumerate(tracks, 1))
        raise AudioFileError(f"{name} has no audio track {number}, only {listed}")
    return tracks[number - 1]


def _chapter(probe: dict[str, Any], zero: float) -> Chapter:
    start, end = (max(0, float(probe.get(key, 0)) - zero) for key in ("start_time", "end_time"))
    return Chapter(start, max(start, end), probe.get("tags", {}).get("title", ""))


def _subtype(stream: dict[str, Any]) -> str:
    codec, sample_format = stream.get("codec_name", ""), stream.get("sample_fmt", "")
    if codec in _LOSSY_SUBTYPES:
        return _LOSSY_SUBTYPES[codec]
    if sample_format.startswith(("u8", "s16")):
        return "PCM_16"
    if sample_format.startswith("s32"):
        return "PCM_24" if int(stream.get("bits_per_raw_sample", 32)) <= 24 else "PCM_32"
    if sample_format.startswith("dbl"):
        return "DOUBLE"
    return "FLOAT" if codec.startswith(("pcm", "wavpack", "dsd", "dst")) else "OTHER_LOSSY"
