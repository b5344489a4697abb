"""`lufs`, `true_peak` and `album`, judged by ffmpeg's meter on the output."""

import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from click.testing import CliRunner

from rtdsp.chain.chain import Chain
from rtdsp.cli.files.process import command
from rtdsp.errors import AudioFileError, UsageError
from rtdsp.files.batch.batch import process_files
from rtdsp.files.process import process_file
from tests.files.support import FLAT, SHAPED, Pipe, ffmpeg, ffmpeg_levels, read, surround, write
from tests.support import RATE, music, noise, require_tool, tone

# Its true peak is 13 dB over its loudness, so -16 LUFS fits under -1 dBTP and -12 does not.
SONG = music(2)


@pytest.fixture
def song(tmp_path):
    return write(tmp_path / "in.wav", SONG, "PCM_24")


def assert_holds(path, result, lufs, ceiling=-1):
    loudness, peak = ffmpeg_levels(path)
    assert loudness == pytest.approx(lufs, abs=0.2)
    assert peak <= ceiling
    reported = result.integrated_lufs, result.true_peak_dbtp
    assert reported == pytest.approx((loudness, peak), abs=0.1)
    assert not result.warnings


def test_a_gain_that_fits_is_all_that_is_done(song, tmp_path):
    result = process_file(song, tmp_path / "out.wav", FLAT, lufs=-18)
    assert_holds(tmp_path / "out.wav", result, -18)
    assert read(tmp_path / "out.wav") == pytest.approx(SONG * 10 ** (result.gain_db / 20), abs=1e-6)
    assert (result.limited_db, result.notices) == (0, ())


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("out.flac", {"rate": 48000, "subtype": "PCM_16", "true_peak": -2}),
        ("out.wav", {"subtype": "PCM_U8"}),
        ("out.wav", {"subtype": "ULAW"}),
        ("out.mp3", {"bitrate": "64k"}),
        ("out.opus", {}),
        ("out.m4a", {"bitrate": "96k"}),
    ],
)
def test_the_limiter_makes_room_and_both_figures_hold(song, tmp_path, name, options):
    require_tool("ffmpeg")
    result = process_file(song, tmp_path / name, SHAPED, lufs=-12, **options)
    assert_holds(tmp_path / name, result, -12, options.get("true_peak", -1))
    assert f"a limiter takes up to {result.limited_db:.1f} dB" in " ".join(result.notices)
    assert sorted(tmp_path.iterdir()) == [song, tmp_path / name]


def test_a_pause_that_the_gain_lifts_over_the_gate_is_allowed_for(tmp_path):
    parts = [(1, -45), (2, -59), (4, -75)]
    played = np.concatenate([tone(1000, seconds, db) for seconds, db in parts])
    source = write(tmp_path / "in.wav", played, "FLOAT")
    result = process_file(source, tmp_path / "out.wav", FLAT, lufs=-23)
    assert_holds(tmp_path / "out.wav", result, -23)


def test_a_ceiling_alone_touches_only_the_peaks_and_keeps_the_time(tmp_path):
    played = tone(100, 2, -12)
    played[-100] = 0.99
    source = write(tmp_path / "in.wav", played, "PCM_16")
    result = process_file(source, tmp_path / "out.wav", FLAT, true_peak=-6)
    assert -6.5 < ffmpeg_levels(tmp_path / "out.wav")[1] <= -6
    assert (result.gain_db, result.frames) == (0, len(played))
    assert np.array_equal(read(tmp_path / "out.wav")[:-1000], read(source)[:-1000])


def test_a_pipe_gets_only_the_attempt_that_lands(song, tmp_path):
    result = process_file(Pipe(song.read_bytes()), pipe := Pipe(), FLAT, lufs=-11)
    (tmp_path / "out.wav").write_bytes(pipe.getvalue())
    assert_holds(tmp_path / "out.wav", result, -11)
    assert len(read(tmp_path / "out.wav")) == len(SONG)


def test_a_film_in_place(song, tmp_path):
    film = tmp_path / "film.mkv"
    ffmpeg("-f", "lavfi", "-i", "testsrc=s=32x32:r=5:d=2", "-i", song, "-c:a", "ac3", film)
    assert_holds(film, process_file(film, None, FLAT, lufs=-23, in_place=True), -23)


@pytest.mark.parametrize(("mask", "levels"), [(0xB, (1, 1, 3)), (0x60F, (1, 1, 1, 3, 2, 2))])
def test_speakers_count_by_their_names(tmp_path, mask, levels):
    source = surround(tmp_path, mask, len(levels), noise(RATE, len(levels)) * levels / 10)
    result = process_file(source, tmp_path / "out.flac", FLAT, lufs=-23)
    assert_holds(tmp_path / "out.flac", result, -23)


def test_a_loudness_out_of_reach_writes_nothing(song, tmp_path):
    with pytest.raises(AudioFileError, match=r"-5 LUFS cannot be reached under -6 dBTP: .* gives"):
        process_file(song, tmp_path / "out.wav", FLAT, lufs=-5, true_peak=-6)
    assert list(tmp_path.iterdir()) == [song]


@pytest.mark.parametrize(
    ("played", "reason"),
    [(noise(RATE) / 2000, "is silent"), (noise(RATE // 4), "shorter"), (noise(0), "shorter")],
)
def test_what_has_no_loudness_gets_no_gain(tmp_path, played, reason):
    source = write(tmp_path / "in.wav", played)
    result = process_file(source, tmp_path / "out.wav", FLAT, lufs=-16)
    assert reason in result.warnings[0]
    assert result.integrated_lufs is None
    assert np.array_equal(read(tmp_path / "out.wav"), read(source))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lufs": -16, "guard": True}, "give --guard or --lufs, not both"),
        ({"true_peak": -1, "normalize": 0}, "give --normalize or --true-peak, not both"),
        ({"lufs": 16}, "from -60 to 0 LUFS, not 16"),
        ({"lufs": "loud"}, "not 'loud'"),
        ({"true_peak": float("nan")}, "from -40 to 0 dBTP, not nan"),
        ({"album": True}, "--album needs a loudness"),
    ],
)
def test_wrong_calls(song, tmp_path, options, message):
    with pytest.raises(UsageError, match=message):
        process_file(song, tmp_path / "out.wav", FLAT, **options)


@pytest.fixture
def album(tmp_path):
    (tmp_path / "album").mkdir()
    for name, gain in (("a", 1), ("b", 0.5)):
        write(tmp_path / f"album/{name}.wav", gain * SONG)
    return tmp_path / "album"


def test_an_album_gets_one_gain_and_the_same_when_it_is_resumed(album, tmp_path):
    (album / "broken.wav").write_bytes(b"no audio")
    out = tmp_path / "out"
    arguments = [str(album), "--out-dir", str(out), "--lufs", "-13", "--album", "--json"]
    a, b, broken = json.loads(CliRunner().invoke(command, arguments).stdout)["files"]
    assert (a["gain_db"], a["limited_db"] > 1, b["limited_db"]) == (b["gain_db"], True, 0)
    assert broken["error"]
    loudness, peak = ffmpeg_levels(out / "a.wav", out / "b.wav")
    assert loudness == pytest.approx(-13, abs=0.2)
    assert peak <= -1
    before = (out / "b.wav").read_bytes()
    (out / "b.wav").unlink()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        process_files(album, out, Chain(), lufs=-13, album=True, skip_existing=True, executor=pool)
    assert (out / "b.wav").read_bytes() == before

    (out / "b.wav").unlink()
    (album / "a.wav").write_bytes(b"")
    outcomes = process_files(album, out, FLAT, lufs=-13, album=True, skip_existing=True)
    assert "the gain depends on" in outcomes[1].error


def test_an_album_lands_after_lossy_encoding(album, tmp_path):
    options = {"format": "mp3", "bitrate": "48k", "lufs": -14, "album": True}
    outcomes = process_files(album, tmp_path / "out", FLAT, **options)
    loudness, peak = ffmpeg_levels(*(each.output for each in outcomes))
    assert loudness == pytest.approx(-14, abs=0.2)
    assert peak <= -1


def test_an_album_out_of_reach_replaces_nothing(album):
    before = (album / "a.wav").read_bytes()
    outcomes = process_files(album, None, FLAT, lufs=-2, album=True, in_place=True)
    assert ["cannot be reached" in each.error for each in outcomes] == [True, True]
    assert (album / "a.wav").read_bytes() == before
