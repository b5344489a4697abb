import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import signal

from rtdsp.chain.stages import STAGE_TYPES
from rtdsp.chain.transfer import has_transfer
from rtdsp.cli.design.design import command
from rtdsp.errors import NyquistError, StageError, UsageError

SPEC = "spec passband=2 stopband=3 ripple=8 attenuation=16"


def design(*arguments):
    return CliRunner().invoke(command, arguments, catch_exceptions=False).stdout


def described(*arguments):
    return json.loads(design(*arguments, "--json"))


def test_json_agrees_with_scipy():
    found = described("bandpass low=1k high=2k order=3", "--rate", "8k")
    b, a = signal.butter(3, (1000, 2000), "bandpass", fs=8000)
    np.testing.assert_allclose([found["b"], found["a"]], [b, a], atol=1e-12)
    np.testing.assert_allclose(signal.sos2tf(found["sos"]), [b, a], atol=1e-12)
    zeros, poles = (np.array(found[name]) @ [1, 1j] for name in ("zeros", "poles"))
    np.testing.assert_allclose(signal.zpk2tf(zeros, poles, found["gain"]), [b, a], atol=1e-12)
    assert (found["order"], found["stable"], found["version"]) == (6, True, 1)
    assert found == json.loads(
        design("bandpass low=1k high=2k order=3", "--rate=8k", "--export=json")
    )


@pytest.mark.parametrize(
    ("stage", "edges"),
    [
        ("bandpass low=49 high=51 order=5", [49, 51]),
        ("highpass freq=5 order=17", [5]),
        ("bandstop low=9999 high=10000", [9999, 10000]),
        ("average length=2", [11025]),
        ("allpass freq=1k", []),
    ],
)
def test_the_measured_3_db_points(stage, edges):
    assert described(stage)["edges_3db_hz"] == pytest.approx(edges, abs=1e-4)


def test_the_report():
    text = design("coefficients", "b=0.2,0.4", "a=1,-0.5")
    for part in (
        "0.2 + 0.4 z^-1\n",
        "1 - 0.5 z^-1\n",
        "y[n] = 0.2 x[n] + 0.4 x[n-1] + 0.5 y[n-1]\n",
        "Stable: the outermost pole is at radius 0.5.",
        "peak gain = +1.584 dB at 0 Hz",
    ):
        assert part in text


def test_it_says_when_the_expanded_form_is_useless():
    assert "run it as sections" in design("bandpass low=49 high=51 order=5")
    assert "run it as sections" not in design("lowpass freq=5k order=4")


def test_the_working_of_a_specification():
    text = design(SPEC, "--rate", "10", "--explain")
    for part in (
        "Ω = 14.53085 rad/s",  # 20·tan(π/5)
        "Ω = 27.52764 rad/s",
        "= 1.556",
        "so N = 2",
        "9.5725",
        "11.0288",
        "-6.76879",
        "s^2 + 13.5375",
        "0.1201927 + 0.2403854 z^-1",
    ):
        assert part in text


def test_requirements_have_their_margins():
    passband, stopband = described(f"{SPEC} match=stopband", "--rate", "10")["requirements"]
    loss = 10 * np.log10(1 + (14.53085 / 11.0289) ** 4)
    assert passband["margin_db"] == pytest.approx(8 - loss, abs=1e-3)
    assert (stopband["margin_db"], stopband["worst_hz"]) == pytest.approx((0, 3), abs=1e-6)
    assert "MISSED" in design(f"{SPEC} method=backward", "--rate", "10")


@pytest.mark.parametrize("name", [name for name, it in STAGE_TYPES.items() if has_transfer(it)])
def test_every_linear_stage_can_be_explained(name):
    text = design(f"{name} {STAGE_TYPES[name].example}", "--explain")
    assert "y[n] =" in text
    assert ("\n1. " in text) == (name not in ("gain", "coefficients", "fir", "delay", "lsp-filter"))
    assert "nan" not in text


def test_an_unstable_filter_is_still_described():
    assert described("coefficients b=1 a=1,-1.5")["stable"] is False
    assert "UNSTABLE: a pole is at radius 1.5" in design("polezero poles=1.5@40")


def test_a_long_fir_has_coefficients_but_no_sections():
    found = described("fir shape=lowpass freq=1k")
    assert (len(found["b"]), found["order"], found["sos"]) == (1023, 1022, None)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (["lowpass freq=22050"], NyquistError, "not below 22050 Hz"),
        (["graphic gains=1,2,3,4,5,6,7", "--rate=8k"], NyquistError, "6000 Hz is not below"),
        (["limiter"], StageError, "not linear"),
        (["mix matrix=1,1"], StageError, "joins channels"),
        (["lowpas freq=1"], UsageError, "did you mean 'lowpass'"),
        (["gain", "--export=c", "--explain"], UsageError, "leave out --explain"),
        (["gain", "--export=c", "--name=a-b"], UsageError, "not a C name"),
    ],
)
def test_refusals(arguments, error, message):
    with pytest.raises(error, match=message):
        design(*arguments)
