"""Finds what the copy of a film lacks. ffmpeg silently drops whatever a muxer cannot hold."""

import collections
from collections.abc import Collection
from pathlib import Path

from rtdsp.files.containers import outline
from rtdsp.files.containers.film import ENCODING_TAGS, Film, FilmStream
from rtdsp.files.containers.source import AudioSource
from rtdsp.files.metadata.tags.model import MP4_BRANDS, tag_name
from rtdsp.files.read import ffmpeg
from rtdsp.text import counted, quoted

# These tags are no loss, since each muxer writes its own.
_ABOUT_THE_CONTAINER = {"software", "handler_name", "vendor_id", "itunsmpb", *MP4_BRANDS}
# These flags are no loss: some containers have no default track, or do not flag cover art.
_NOT_ABOUT_CONTENT = ("default", "attached_pic")


def lost_from_film(source: AudioSource, copy: Path, outdated: Collection[str]) -> list[str]:
    """Names what `copy` lacks, apart from the `outdated` tags, which were left out on purpose."""
    assert source.film
    probed = ffmpeg.probe(ffmpeg.opening(copy), "-show_streams", "-show_format", "-show_chapters")
    chapters = probed.get("chapters", ())
    streams = [FilmStream.probed(each, bool(chapters)) for each in probed.get("streams", ())]
    lost = _lost_tags(source.film.tags, probed.get("format", {}).get("tags", {}), outdated)
    for kind in {each.kind for each in source.film.streams} - {"index"}:
        old, new = ([s for s in side if s.kind == kind] for side in (source.film.streams, streams))
        if len(new) < len(old):
            lost.append(counted(len(old) - len(new), f"{kind} stream"))
        for was, now in zip(old, new, strict=False):
            lost += (f"{name} of a stream" for name in _lost_tags(was.tags, now.tags, outdated))
            flags = set(was.dispositions) - {*now.dispositions, *_NOT_ABOUT_CONTENT}
            lost += (f"the flag {quoted(flag)} of a stream" for flag in flags)
    if source.film.header:
        format = probed.get("format", {}).get("format_name", "").partition(",")[0]
        header = outline.survey(copy, format).header
        lost += set(source.film.header.details()) - set(header.details() if header else ())
    if len(chapters) < len(source.chapters):
        lost.append("the chapters")
    if _services(source.film.opening, source.film) - _services(ffmpeg.opening(copy), source.film):
        lost.append("the names and numbers of the programs")
    return sorted(lost)


def _services(opened: tuple[str, ...], film: Film) -> set[object]:
    """Returns the number and the names of each program of an MPEG-TS broadcast."""
    probed = ffmpeg.probe(opened, "-show_programs") if film.format == "mpegts" else {}
    programs = probed.get("programs", ())
    return {(each["program_num"], *each.get("tags", {}).values()) for each in programs}


def lost_packets(film: Film, copy: Path) -> list[str]:
    """Names the packets of the copied streams that `copy` lacks. It reads both files whole."""
    old, new = (
        _count_packets(opened, film.track) for opened in (film.opening, ffmpeg.opening(copy))
    )
    return [counted(count, f"{kind} packet") for kind, count in (old - new).items()]


def _count_packets(opened: tuple[str, ...], new_track: int) -> collections.Counter[str]:
    probed = ffmpeg.probe(opened, "-count_packets", "-show_streams").get("streams", [])
    sound = [each for each in probed if each.get("codec_type") == "audio"][
        new_track - 1 : new_track
    ]
    counts: collections.Counter[str] = collections.Counter()
    for each in probed:
        if each not in sound and each.get("codec_type") in ("video", "audio", "subtitle"):
            counts[each["codec_type"]] += int(each.get("nb_read_packets", 0))
    return counts


def _lost_tags(old: dict[str, str], new: dict[str, str], outdated: Collection[str]) -> list[str]:
    known = (key for key, value in new.items() if value != "und")
    kept = {key.lower() for key in (*known, *outdated)} | _ABOUT_THE_CONTAINER
    said = (key.lower() for key, value in old.items() if value not in ("", "und"))
    said = (key for key in said if not ENCODING_TAGS.match(key))
    # The key of a Matroska tag may end in a hyphen and the tag's language.
    return [tag_name(key) for key in said if not {key, key.partition("-")[0]} & kept]
