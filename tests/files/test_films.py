"""Files with a timeline and several streams."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from rtdsp.chain.chain import Chain
from rtdsp.errors import AudioFileError, UsageError
from rtdsp.files.batch.batch import process_files
from rtdsp.files.loudness import loudness
from rtdsp.files.process import process_file
from rtdsp.files.write import ffmpeg_writer
from rtdsp.files.write.ffmpeg_writer import around_new_sound
from tests.files.support import FLAT, Pipe, chapter_list, ffmpeg, ffprobe, read, write
from tests.support import level_db, noise

QUIETER = Chain.parse("gain db=-12")
PICTURE = ("-f", "lavfi", "-i", "testsrc=s=32x32:r=10:d=2")


def sine(hz, seconds=1):
    return "-f", "lavfi", "-i", f"sine={hz}:r=48000:d={seconds}"


def sounding(samples, rate=48000):
    """The times at which the sound starts and stops."""
    loud = np.abs(samples[: len(samples) // 240 * 240].reshape(-1, 240)).max(axis=1)
    return np.flatnonzero(np.diff(loud > loud.max() / 4, prepend=0, append=0)) * 240 / rate


def against_the_picture(path, track=0):
    """A track as ffmpeg plays it, from the first frame of the picture on."""
    start = float(ffprobe(path)["streams"][0]["start_time"])
    placing = f"asetpts=PTS-{start}/TB,aresample=async=1:first_pts=0"
    data = ffmpeg("-copyts", "-i", path, "-map", f"a:{track}", "-af", placing, "-f", "f32le", "-")
    return np.frombuffer(data, "<f4")


def hashes(path):
    listing = ffmpeg("-i", path, "-map", 0, "-map", "-0:d?", "-c", "copy", "-f", "streamhash", "-")
    return listing.decode().split()


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mkv", "flac"), ("a.ts", "mp2"), ("a.ogv", "libvorbis")]
)
def test_a_late_start_is_silence(tmp_path, name, codec):
    coding = "-c:a", codec, "-page_duration", 100_000  # a lone page of Ogg tells no start
    ffmpeg(*PICTURE, "-itsoffset", 0.5, *sine(440), *coding, tmp_path / name)
    result = process_file(tmp_path / name, tmp_path / "out.wav", FLAT)
    assert sounding(read(tmp_path / "out.wav")) == pytest.approx([0.5, 1.5], abs=0.011)
    assert "late, so silence comes first" in result.notices[0]
    assert result.notices[-1].startswith("not kept: 1 video stream")
    assert not result.warnings


@pytest.mark.parametrize(("name", "codec"), [("a.webm", "libopus"), ("a.mka", "flac")])
def test_a_hole_is_silence(tmp_path, name, codec):
    hole = "asetnsamples=4800,asetpts='PTS+gte(T,0.5)/TB'"
    ffmpeg(*sine(440), "-af", hole, "-c:a", codec, "-frame_size", 960, tmp_path / name)
    result = process_file(tmp_path / name, tmp_path / "out.wav", FLAT)
    assert sounding(read(tmp_path / "out.wav")) == pytest.approx([0, 0.5, 1.5, 2], abs=0.03)
    assert result.notices[0] == "filled holes in the sound with 1.000 s of silence"


def test_rounded_time_stamps_change_no_sample(tmp_path):
    source = write(tmp_path / "in.wav", noise(100_001, 2))
    ffmpeg(*PICTURE, "-i", source, "-c:a", "flac", tmp_path / "a.mkv")
    process_file(tmp_path / "a.mkv", None, FLAT, in_place=True)
    process_file(tmp_path / "a.mkv", tmp_path / "out.wav", FLAT)
    np.testing.assert_array_equal(read(tmp_path / "out.wav"), read(source))


def test_sound_that_overlaps_is_not_dropped_in_silence(tmp_path):
    squeezed = ("-c:a", "flac", "-bsf:a", "setts=ts=TS/2")
    ffmpeg(*sine(440), *squeezed, tmp_path / "a.mka")
    with pytest.raises(AudioFileError, match="time stamps that overlap"):
        process_file(tmp_path / "a.mka", None, FLAT, in_place=True)


@pytest.fixture(scope="module")
def tracks(tmp_path_factory):
    path = tmp_path_factory.mktemp("tracks") / "a.mka"
    second = ("-disposition:0", 0, "-disposition:1", "default", "-metadata:s:1", "language=deu")
    ffmpeg(*sine(440), *sine(880), "-map", 0, "-map", 1, "-c", "flac", *second, path)
    return path


@pytest.mark.parametrize(
    ("stream", "hz", "notice"),
    [(None, 880, "track 2 of 2 (flac, deu); --stream chooses another"), (1, 440, "1 of 2 (flac)")],
)
def test_the_default_track_or_the_chosen_one(tmp_path, tracks, stream, hz, notice):
    (outcome,) = process_files(tracks, tmp_path, FLAT, format="wav", stream=stream)
    assert level_db(read(outcome.output)[:, 0], hz, 48000) == pytest.approx(-18, abs=0.1)
    assert outcome.result.notices[0].endswith(notice)
    assert "not kept: 1 other audio stream" in outcome.result.notices


def test_a_track_that_is_not_there(tmp_path, tracks):
    with pytest.raises(AudioFileError, match=r"no audio track 3, only 1 \(flac\), 2 \(flac, deu"):
        process_file(tracks, tmp_path / "out.wav", FLAT, stream=3)
    with pytest.raises(AudioFileError, match="no audio track 2, only one"):
        process_file(write(tmp_path / "in.wav"), tmp_path / "out.wav", FLAT, stream=2)
    with pytest.raises(UsageError, match="counts audio tracks from 1"):
        process_file(tracks, tmp_path / "out.wav", FLAT, stream=0)


@pytest.mark.parametrize(
    ("extension", "codec", "subtitles"),
    [
        ("mkv", "ac3", "ass"),
        ("webm", "libvorbis", "webvtt"),
        ("mp4", "aac", "mov_text"),
        ("mov", "pcm_s24le", None),
        ("avi", "libmp3lame", None),
    ],
)
def test_a_film_keeps_all_but_the_one_sound(tmp_path, extension, codec, subtitles):
    film, late = tmp_path / f"a.{extension}", 0.5 * (extension != "avi")
    (tmp_path / "a.srt").write_text("1\n00:00:00,200 --> 00:00:01,000\nHello\n")
    inputs = [*PICTURE, *sine(880), "-itsoffset", late, *sine(440), "-i", tmp_path / "a.srt"]
    inputs += ["-i", chapter_list(tmp_path, [(0, "One"), (0.5, "Two")])]
    streams = ["-map", 0, "-map", 1, "-map", 2, "-c:a", codec, "-metadata:s:2", "language=deu"]
    streams += ["-map", 3, "-c:s", subtitles] if subtitles else []
    streams += ["-c:v", "libvpx" if extension == "webm" else "mpeg4", "-metadata", "title=Film"]
    ffmpeg(*inputs, *streams, "-threads", 1, film)

    def described(film):
        probed = ffprobe(film, "-show_chapters")
        kinds = [
            (s.get("codec_name"), s.get("tags", {}).get("language"), s["disposition"])
            for s in probed["streams"]
        ]
        titles = [each["tags"]["title"] for each in probed["chapters"]]
        return kinds, titles, probed["format"].get("tags", {}).get("title")

    before, packets, sound = described(film), hashes(film), against_the_picture(film, 1)
    result = process_file(film, copy := film.with_stem("b"), QUIETER, stream=2)
    assert not result.warnings
    assert "not kept" not in "".join(result.notices)
    assert described(copy) == before
    assert np.flatnonzero(np.array(hashes(copy)) != packets).tolist() == [2]
    quieter = against_the_picture(copy, 1)
    # AVI cannot say that an encoder has a delay.
    assert sounding(quieter) == pytest.approx(sounding(sound), abs=0.006 if late else 0.03)
    levels = [level_db(each[28800:43200], 440, 48000) for each in (sound, quieter)]
    assert levels[1] - levels[0] == pytest.approx(-12, abs=0.3)


def test_a_broadcast_whose_picture_starts_late_stays_in_time(tmp_path):
    ffmpeg("-itsoffset", 0.5, *PICTURE, *sine(440), "-fps_mode", "passthrough", tmp_path / "a.ts")
    process_file(tmp_path / "a.ts", tmp_path / "b.ts", FLAT)
    assert sounding(against_the_picture(tmp_path / "b.ts")) == pytest.approx([0, 0.5], abs=0.011)


def test_in_place_counts_the_packets_of_the_picture(tmp_path, monkeypatch):
    def with_half_the_picture(*given):
        arguments, sound = around_new_sound(*given)
        return [*arguments, "-bsf:v", "noise=drop=gte(n\\,10)"], sound

    ffmpeg(*PICTURE, *sine(440), "-c:v", "mpeg4", "-c:a", "flac", tmp_path / "a.mkv")
    monkeypatch.setattr(ffmpeg_writer, "around_new_sound", with_half_the_picture)
    with pytest.raises(AudioFileError, match="would lose 10 video packets"):
        process_file(tmp_path / "a.mkv", None, FLAT, in_place=True)


def test_a_cover_and_a_font_stay_attachments(tmp_path):
    ffmpeg(*PICTURE, "-frames:v", 1, tmp_path / "cover.png")
    (tmp_path / "a.ttf").write_text("a font")
    font = ("-attach", tmp_path / "a.ttf", "-metadata:s:1", "mimetype=font/ttf")
    cover = ("-attach", tmp_path / "cover.png", "-metadata:s:2", "mimetype=image/png")
    ffmpeg(*sine(440), *font, *cover, "-c:a", "flac", tmp_path / "a.mka")
    piped = Pipe((tmp_path / "a.mka").read_bytes())
    assert not process_file(piped, tmp_path / "b.mka", QUIETER).notices
    assert hashes(tmp_path / "b.mka")[1:] == hashes(tmp_path / "a.mka")[1:]
    assert ffprobe(tmp_path / "b.mka")["streams"][2]["disposition"]["attached_pic"]
    result = process_file(tmp_path / "a.mka", tmp_path / "b.mov", QUIETER)
    assert result.notices == (
        "flac is written as PCM_16",
        "not kept: 1 attachment stream, 1 cover stream",
    )


def test_plain_audio_is_not_made_a_film(tmp_path):
    with pytest.raises(UsageError, match="MKV is written only from a film"):
        process_file(write(tmp_path / "in.wav"), tmp_path / "out.mkv", FLAT)


def test_a_batch_takes_films_only_when_asked(tmp_path):
    write(tmp_path / "a.wav").with_suffix(".mp4").write_text("")
    for inputs, expected in ((tmp_path, "a.wav"), (tmp_path / "*.mp4", "a.mp4")):
        (outcome,) = process_files(inputs, tmp_path / "out", FLAT)
        assert outcome.output.name == expected


@pytest.mark.parametrize("given", ["my [films]", "my [films]/*", "my [films]/**", "my*"])
def test_a_folder_of_films_names_the_globs_that_take_them(tmp_path, monkeypatch, given):
    monkeypatch.chdir(tmp_path)
    films = {Path("my [films]", name) for name in ("a.mkv", "old/b.MP4", "old/older/c.m2ts")}
    for path in (*films, Path("other/d.mkv")):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    (outcome,) = process_files(given, "out", FLAT)
    with pytest.raises(AudioFileError, match=re.escape(outcome.error)):
        loudness(given)
    globs = shlex.split(outcome.error.partition("so give ")[2].replace("\\", "/"))
    assert {each.input for each in process_files(globs, "out", FLAT)} == films
