import json
import shlex
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
from scipy import signal

import rtdsp
from tests.measuring.support import error_db, hear, read_rows, room, run_measure, true_db
from tests.support import CORPUS, needs_corpus, noise, peak_db

RATE = 8000
ROOMS = room(RATE), room(RATE, 1, modes=((60, 3, 6),))


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_sweep(*options):
    result = run_measure("--write-sweep", "sweep.wav", "--rate", RATE, "--seconds", 3, *options)
    assert result.exit_code == 0
    return soundfile.read("sweep.wav", always_2d=True)[0]


def record(played, name, gain=1, rooms=ROOMS):
    heard = sum(
        hear(each, taps, RATE, -95, ppm=100, delay=1.3)
        for each, taps in zip(played.T, rooms, strict=False)
    )
    soundfile.write(name, np.clip(gain * heard, -1, 1), RATE, "PCM_24")


def analyze(*recordings, options=(), sweep="sweep.wav"):
    named = [word for name in recordings for word in ("--recording", name)]
    return run_measure("--sweep", sweep, *named, "--out", "my room.txt", *options)


def test_our_sweep_recorded_elsewhere_gives_each_speaker_and_goes_into_fit():
    played = write_sweep()
    assert peak_db(played) == pytest.approx(-18, abs=0.01)
    record(played, "a.wav")
    result = analyze("a.wav", options=["--impulse", "--plot", "room.svg"])
    assert "+100 ppm of drift corrected" in result.stderr
    for side, taps in zip("LR", ROOMS, strict=True):
        assert error_db(Path(f"my room-{side}.txt"), taps, RATE) < 0.2
        hz, db, _ = read_rows(Path(f"my room-{side}.txt"))
        impulse, rate = soundfile.read(f"my room-{side}.wav")
        assert true_db(impulse, rate, hz) == pytest.approx(db, abs=0.2)
    powers = [10 ** (read_rows(Path(f"my room-{side}.txt"))[1] / 10) for side in "LR"]
    mean = 10 * np.log10(np.mean(powers, axis=0))
    assert read_rows(Path("my room.txt"))[1] == pytest.approx(mean, abs=0.002)
    assert Path("room.svg").stat().st_size
    assert "* Source: a.wav, a recording of sweep.wav" in Path("my room.txt").read_text()

    _, fit, *files, room_flag, _, preset = shlex.split(result.stdout.splitlines()[-1])
    assert (fit, room_flag, preset) == ("fit", "--room", "my room.toml")
    assert [side.goal.side for side in rtdsp.fit(files, room=True, filters=1).sides] == ["L", "R"]


def test_a_bad_recording_is_refused_and_the_good_ones_are_kept():
    played = write_sweep("--speakers", "R")
    record(played, "good.wav")
    record(played, "loud.wav", gain=10)
    result = analyze("loud.wav", "good.wav", options=["--json"])
    assert "speaker R: the recording clips" in result.stderr
    assert "refused 1 take" in str(result.exception)
    assert [take["path"] for take in json.loads(result.stdout)["takes"]] == ["my room-R2.txt"]
    assert error_db(Path("my room.txt"), ROOMS[1], RATE) < 0.2


def test_a_compressed_recording_is_taken_with_a_warning():
    record(write_sweep("--speakers", "L"), "a.wav")
    soundfile.write("a.ogg", *soundfile.read("a.wav"))
    assert "a.ogg is compressed" in analyze("a.ogg").stderr
    assert error_db(Path("my room.txt"), ROOMS[0], RATE) < 3


def test_a_silent_speaker_is_not_mistaken_for_the_other():
    record(write_sweep(), "a.wav", rooms=(0 * ROOMS[0], ROOMS[1]))
    assert "speaker L: the sweep was not heard" in analyze("a.wav").stderr
    assert error_db(Path("my room-R.txt"), ROOMS[1], RATE) < 0.2


@pytest.mark.parametrize("method", ["logarithmic", "linear"])
def test_another_programs_sweep_at_another_rate_with_a_calibration(method):
    time = np.arange(5 * 11025) / 11025
    played = 0.2 * signal.chirp(time, 10, 5, 3500, method, phi=-90)
    soundfile.write("sweep.wav", np.column_stack([played, played]), 11025, "PCM_16")
    heard = hear(soxr.resample(played, 11025, RATE, "VHQ"), 2 * ROOMS[0], RATE, -100)
    soundfile.write("a.flac", np.column_stack([0 * heard, heard / 4]), RATE, "PCM_24")
    Path("mic.txt").write_text('"Sens Factor =-.8dB, SERNO: 7"\n10\t-6.02\n20000\t-6.02\n')
    result = analyze("a.flac", options=["--input-channels", 2, "--calibration", "mic.txt"])
    assert "no markers" in result.stderr
    assert error_db(Path("my room.txt"), ROOMS[0], RATE, low=50) < 0.2


@needs_corpus
@pytest.mark.parametrize(
    ("sweep", "recording"),
    [("tannoy signal", "tannoy recording"), ("impulcifer sweep", "impulcifer room-FC-left")],
)
def test_real_recordings_agree_with_the_ratio_of_their_spectra(sweep, recording):
    paths = [CORPUS / "measurements" / "sweep" / f"{name}.wav" for name in (sweep, recording)]
    assert analyze(paths[1], sweep=paths[0], options=["--json"]).exit_code == 0
    hz, db, _ = read_rows(Path("my room.txt"))
    played, heard = (
        true_db(*soundfile.read(path), hz[0] * 1.01 ** np.arange(len(hz))) for path in paths
    )
    assert np.median(np.abs(db - (heard - played))) < 0.1


def test_nothing_is_overwritten_unasked():
    record(write_sweep("--output-channels", 1), "a.wav")
    Path("my room.txt").write_text("mine")
    assert "give --force" in str(analyze("a.wav").exception)
    assert Path("my room.txt").read_text() == "mine"
    Path("a.wav").rename("my room.wav")
    assert "is an input" in str(analyze("my room.wav", options=["--force", "--impulse"]).exception)
    assert analyze("my room.wav", options=["--force"]).exit_code == 0


@pytest.mark.parametrize(
    ("samples", "words"),
    [
        (noise(3 * RATE), "is not a sweep"),
        (np.zeros(3 * RATE), "holds no sweep"),
        (np.full(3 * RATE, np.nan), "is damaged"),
        (noise(10), "too short"),
    ],
)
def test_a_file_that_is_no_sweep_is_named(samples, words):
    soundfile.write("sweep.wav", samples, RATE, "FLOAT")
    message = str(analyze("sweep.wav").exception)
    assert "sweep.wav" in message and words in message


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "--out room.txt"),
        ("--out a.txt --recording a.wav", "give both"),
        ("--out a.txt --range 100,150", "an octave"),
        ("--out a.txt --input-channels 1,2", "the one socket"),
        ("--out a.txt --recording a.wav --sweep b.wav -p voice", "--preset does not go with"),
        ("--write-sweep a.wav --positions 3", "--positions does not go with"),
        ("--write-sweep a.wav --speakers C", "no speaker C among 2 channels"),
        ("--write-sweep a.mp3", "WAV or FLAC"),
    ],
)
def test_a_wrong_call_says_why(arguments, words):
    error = run_measure(*arguments.split()).exception
    assert isinstance(error, rtdsp.UsageError) and words in str(error)
