import json

import numpy as np
import pytest
from click.testing import CliRunner

import rtdsp
from rtdsp.cli.tune.fit import command
from tests.fitting.support import HZ, RATE, bump, headphone, heard, write


@pytest.fixture(autouse=True)
def measurements(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "a L.txt", headphone(1) + bump(25, -15, 1))
    write(tmp_path / "a R.txt", headphone(2))


def run(*arguments):
    return CliRunner().invoke(command, list(arguments), catch_exceptions=False)


@pytest.mark.parametrize("out", ["eq.toml", "eq.txt", "eq.yml", "eq.wav"])
def test_the_written_preset_is_the_one_that_python_gives(out):
    fit = rtdsp.fit(["a L.txt", "a R.txt"], filters=3, rate=RATE)
    done = run("a L.txt", "a R.txt", "--filters", "3", "--rate", "48k", "--out", out, "--json")
    said = json.loads(done.stdout)
    assert said["stages"] == [stage.to_dict() for stage in fit.chain]
    assert said["rms_after_db"] == round(fit.rms_after_db, 3) < said["rms_before_db"] - 1
    written = rtdsp.Chain([rtdsp.Fir(file=out)]) if out.endswith("wav") else rtdsp.load(out)
    for channel in (0, 1):
        expected = heard(fit.chain, channel=channel)
        assert heard(written, channel=channel) == pytest.approx(expected, abs=0.01)


def test_a_minidsp_list_is_fitted_at_its_own_rate_for_one_side():
    run("a L.txt", "a R.txt", "--out", "eq.txt", "--to", "minidsp", "--channel", "R")
    fit = rtdsp.fit(["a L.txt", "a R.txt"], rate=96_000)
    expected = heard(fit.chain, rate=96_000, channel=1)
    assert heard(rtdsp.load("eq.txt"), rate=96_000) == pytest.approx(expected, abs=0.01)


def test_it_shows_its_work(tmp_path):
    text = run("a L.txt", "a R.txt", "--plot", "-").stdout
    for words in ("Left response", "Right correction", "predicted", "before  after", "peak freq="):
        assert words in text
    assert "(L) Hz: needs more than the 6 dB of boost" in text
    assert "minimum phase" in run("a L.txt", "--fir", "--taps", "512", "--plot", "fit.svg").stdout
    assert "predicted" in (tmp_path / "fit.svg").read_text()


def test_a_preset_is_fitted_with_fewer_filters():
    stages = json.loads(run("-p", "bass-boost", "--filters", "2", "--json").stdout)["stages"]
    assert [stage["type"] for stage in stages] == ["gain", "peak", "peak"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "give a measurement"),
        (["a L.txt", "-p", "voice"], "not both"),
        (["nothing.txt"], "cannot read nothing.txt"),
        (["a L.txt", "--target", "harman"], "no target 'harman'"),
        (["a L.txt", "--as-is", "--bass", "3"], "--bass has no meaning with --as-is"),
        (["a L.txt", "--range", "900,100"], "LOW,HIGH"),
        (["a L.txt", "--filters", "500"], "from 1 to 40"),
        (["a L.txt", "--sliders", "12"], "7, 10, 15 or 31"),
        (["a L.txt", "--out", "a L.txt", "--force"], "would replace a L.txt"),
        (["a L.txt", "--out", "a R.txt"], "--force replaces it"),
        (["a L.txt", "--range", "10,15"], "too little of 10 to 15 Hz"),
    ],
)
def test_mistakes_are_named_and_harm_no_file(arguments, said):
    with pytest.raises(rtdsp.Error, match=said):
        run(*arguments)
    for name in ("a L.txt", "a R.txt"):
        assert np.loadtxt(name, comments="*")[:, 0] == pytest.approx(HZ, abs=1e-3)
