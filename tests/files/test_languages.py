"""The languages, flags and chapters of a film's tracks, which ffmpeg copies only in part."""

import json
import shutil
import struct
import subprocess

import pytest
from mutagen.flac import FLAC

from rtdsp.errors import AudioFileError
from rtdsp.files.process import process_file
from tests.files.support import FLAT, ffmpeg
from tests.support import require_tool

KEPT = (
    *("language", "language_ietf", "track_name", "enabled_track", "default_track", "forced_track"),
    *("flag_original", "flag_commentary", "flag_visual_impaired", "cropping"),
)
CHAPTERS = """<?xml version="1.0"?>
<Chapters><EditionEntry><ChapterAtom><ChapterTimeStart>00:00:00.0</ChapterTimeStart>
<ChapterDisplay><ChapterString>Um</ChapterString><ChapLanguageIETF>pt-BR</ChapLanguageIETF>
</ChapterDisplay><ChapterAtom><ChapterTimeStart>00:00:00.1</ChapterTimeStart></ChapterAtom>
</ChapterAtom></EditionEntry></Chapters>"""
STREAMS = ("-f", "lavfi", "-i", "testsrc=s=32x32:r=10:d=0.3", "-f", "lavfi", "-i", "sine=d=0.3")


def run(tool, *arguments):
    """It fails on a warning too."""
    return subprocess.check_output([require_tool(tool), *arguments])


def described(path):
    tracks = json.loads(run("mkvmerge", "-J", path))["tracks"]
    chapters = run("mkvextract", path, "chapters")
    return [{key: each["properties"].get(key) for key in KEPT} for each in tracks], chapters


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    folder = tmp_path_factory.mktemp("film")
    mapping = "-map", 0, "-map", 1, "-map", 1, "-c:v", "mpeg4", "-c:a", "alac"
    ffmpeg(*STREAMS, *mapping, folder / "plain.mkv")
    (folder / "chapters.xml").write_text(CHAPTERS)
    options = (
        "--language 1:pt-BR --track-name 1:Main# --original-flag 1:1 --cropping 0:0,2,0,2 "
        "--language 2:es-419 --track-enabled-flag 2:0 --commentary-flag 2:1 --chapters"
    )
    inputs = folder / "chapters.xml", folder / "plain.mkv"
    run("mkvmerge", "-o", folder / "a.mkv", *options.split(), *inputs)
    return folder / "a.mkv"


def test_matroska_keeps_them_on_every_track(film, tmp_path):
    copy = shutil.copy(film, tmp_path)
    # This name outgrows the room at the start, so the tracks move to the end of the file.
    run("mkvpropedit", copy, "--edit", "track:1", "--set", f"name={'x' * 6000}")
    before = described(copy)
    assert [each["language_ietf"] for each in before[0]] == ["und", "pt-BR", "es-419"]
    process_file(copy, None, FLAT, in_place=True)
    assert described(copy) == before
    checked = run("mediainfo", "--Details=1", "--ParseSpeed=1", copy).decode()
    assert " - OK" in checked
    assert " - NOK" not in checked


def test_other_containers_name_the_loss(film, tmp_path):
    lost = process_file(film, tmp_path / "a.mov", FLAT, subtype="ALAC_16").notices[-1]
    for name in ("pt-BR", "es-419", "disabled track", "flag 'original'", "languages of the chapt"):
        assert name in lost


def test_the_sound_alone_gets_its_language_as_a_tag(film, tmp_path):
    process_file(film, tmp_path / "a.flac", FLAT, stream=2)
    assert FLAC(tmp_path / "a.flac")["language"] == ["es-419"]


def test_the_extended_language_of_mp4_is_named(tmp_path):
    ffmpeg(*STREAMS[4:], path := tmp_path / "a.m4a")
    data = bytearray(path.read_bytes())
    box = struct.pack(">I4sI6s", 18, b"elng", 0, b"pt-BR")
    for name in (b"moov", b"trak", b"mdia"):
        at = data.rindex(name) - 4
        struct.pack_into(">I", data, at, struct.unpack_from(">I", data, at)[0] + len(box))
    at = data.rindex(b"minf") - 4
    path.write_bytes(data[:at] + box + data[at:])
    with pytest.raises(AudioFileError, match="would lose the language pt-BR, so"):
        process_file(path, None, FLAT, in_place=True)
