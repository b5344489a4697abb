import io
import json

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

import rtdsp
from benchmarks.voice import voice
from rtdsp.cli.files.process import command
from tests.microphone.support import HARMONICS, hiss, hum, recording
from tests.support import level_db, needs_corpus, peak_db

RATE = 8000
FLAT = rtdsp.Chain()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, seconds, mains=None):
    sound = voice(seconds, RATE) + hiss(round(seconds * RATE))
    soundfile.write(name, sound + (hum(mains, seconds, RATE) if mains else 0), RATE)


def fall_db(before, after, hz):
    (x, rate), (y, _) = soundfile.read(before), soundfile.read(after)
    return level_db(x, hz, rate) - level_db(y, hz, rate)


@needs_corpus
def test_real_speech_loses_its_hum_and_little_else():
    speech, rate = recording("speech_16k.ogg")
    speech = speech[:, 0]
    soundfile.write("in.wav", speech + hum(50.37, len(speech) / rate, rate), rate)
    done = CliRunner().invoke(command, ["in.wav", "out.wav", "--dehum", "--json"])
    assert "found mains hum at 50.37 Hz" in json.loads(done.stdout)["notices"][0]
    assert min(fall_db("in.wav", "out.wav", 50.37 * k) for k in HARMONICS) > 30
    assert abs(20 * np.log10(soundfile.read("out.wav")[0].std() / speech.std())) < 1


@pytest.mark.parametrize("seconds", [0.01, 5])
def test_with_no_hum_the_samples_are_untouched_and_it_says_so(seconds):
    write("in.wav", seconds)
    done = CliRunner().invoke(command, ["in.wav", "out.wav", "--dehum"])
    assert "found no mains hum" in done.stderr
    assert np.array_equal(soundfile.read("in.wav")[0], soundfile.read("out.wav")[0])


def test_each_file_of_a_batch_gets_its_own_notches():
    write("europe.wav", 2.5, 49.9)
    write("america.flac", 9, 60.1)
    rtdsp.process_files(["europe.wav", "america.flac"], "out", FLAT, dehum=True)
    assert fall_db("europe.wav", "out/europe.wav", 49.9) > 30
    assert fall_db("america.flac", "out/america.flac", 60.1) > 30


def test_hum_that_starts_after_a_minute_is_found():
    sound = hiss(120 * RATE)
    sound[60 * RATE :] += hum(50.1, 60, RATE)
    soundfile.write("in.wav", sound, RATE)
    rtdsp.process_file("in.wav", "out.wav", FLAT, dehum=True)
    assert fall_db("in.wav", "out.wav", 50.1) > 25


def test_a_stream_can_be_dehummed_and_normalized_with_steady_progress(tmp_path):
    write("in.wav", 5, 50.1)
    stream, shares = io.BytesIO((tmp_path / "in.wav").read_bytes()), []
    rtdsp.process_file(stream, "out.wav", FLAT, dehum=True, normalize=-3, progress=shares.append)
    out, _ = soundfile.read("out.wav")
    assert peak_db(out) == pytest.approx(-3, abs=0.01)
    assert level_db(out, 50.1, RATE) < -60
    assert shares == pytest.approx([1 / 3, 2 / 3, 1])
