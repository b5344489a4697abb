import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from rtdsp.cli.design.plot import command
from rtdsp.errors import Error, UsageError
from tests.support import noise


@pytest.fixture(autouse=True)
def in_a_folder_with_audio(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", noise(8000), 16000)


def plot(*arguments):
    return CliRunner().invoke(command, arguments, catch_exceptions=False).stdout


def test_the_terminal_shows_every_view():
    text = plot("-g", "6,3,0,0,0,3,6")
    for title in ("Magnitude (dB)", "Phase", "Group delay (ms)", "Poles", "Impulse", "Step"):
        assert title in text
    assert "\x1b" not in text
    assert "Phase" not in plot("--show", "magnitude,step")


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_image_formats(tmp_path, name, start):
    (tmp_path / "p.toml").write_text(
        'version = 1\nstage = []\nname = "$\\\\frac{ 低音 $"\n', encoding="utf-8"
    )
    assert plot("-p", "p.toml", "--show", "phase", "--out", name) == ""
    assert (tmp_path / name).read_bytes().startswith(start)


def test_the_classic_check_by_tones():
    rows = plot("-p", "textbook", "--tones", "100,200,400,1k,2.5k,6k,15k").splitlines()[-7:]
    measured = [float(row.split()[2]) for row in rows]
    assert measured == [21.87, 21.80, 12.72, 1.93, 11.58, 22.01, 21.09]


@pytest.mark.parametrize("samples", [noise(8000), np.zeros(101), np.full((999, 3), np.nan)])
def test_a_file_is_drawn_at_its_own_rate(samples):
    soundfile.write("in.wav", samples, 16000, "FLOAT")
    text = plot("-f", "lowpass freq=1k", "--input", "in.wav")
    assert "at 16000 Hz" in text
    assert "Output spectrum" in text


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ("--out in.wav", UsageError, "end it in .png"),
        ("--show phase --out missing/a.png", Error, "cannot write"),
        ("--tones 22050", UsageError, "half the rate"),
        ("--tones 100,100.01", UsageError, "told apart"),
        ("--tones 100 --channel 3", UsageError, "no channel 3"),
        ("--tones 100 --input in.wav", UsageError, "not both"),
        ("--input in.wav --rate 48k", UsageError, "says 16000"),
        ("--input missing.wav", Error, "cannot read"),
        ("--range 2k,1k", UsageError, "must rise"),
        ("--range 2k,30k", UsageError, "ends at 22050"),
    ],
)
def test_refusals(arguments, error, message):
    with pytest.raises(error, match=message):
        plot(*arguments.split())


def test_what_is_not_linear_is_said_and_gets_a_transfer_curve():
    stages = "-f", "gain db=1", "-f", "multiband crossovers=200"
    done = CliRunner().invoke(command, stages)
    assert "not linear: multiband (stage 2)" in done.stderr
    assert all(text in done.stdout for text in ("Magnitude at rest", "Steady level in", "from 200"))
    with pytest.raises(UsageError, match="the chain is linear"):
        plot("--show", "transfer")
