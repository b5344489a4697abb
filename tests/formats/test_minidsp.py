import numpy as np
import pytest
from scipy import signal

from rtdsp import PresetError, UsageError
from tests.formats.references import RATE, assert_response, delay

LIST = """\
biquad1,
b0=0.5,
b1=0.25,
b2=0,
a1=0.75,
a2=-0.125,
biquad2,
b0=1.0,
b1=0.0,
b2=0.0,
a1=0.0,
a2=0.0
"""


@pytest.mark.parametrize(
    "text",
    [
        LIST,
        LIST.upper(),
        LIST.replace("\n", ""),
        "Sub, left\n" + LIST.replace(".", ",").replace("=", " = "),
    ],
)
def test_the_feedback_signs_are_reversed(load_text, text):
    chain = load_text(text, minidsp_rate=RATE)
    assert_response(chain, (0.5 + 0.25 * delay(1)) / (1 - 0.75 * delay(1) + 0.125 * delay(2)))
    assert not chain.notices


def test_a_written_a0_divides_the_rest(load_text):
    chain = load_text("biquad1, b0=1, b1=0, b2=0, a0=2, a1=1, a2=0", minidsp_rate=RATE)
    assert_response(chain, 1 / (2 - delay(1)))


def test_the_assumed_rate_is_said_and_the_filter_stays_at_its_frequency(load_text):
    (b0, b1, b2), (_, a1, a2) = signal.iirnotch(60, 5, fs=96000)
    chain = load_text(f"biquad1,b0={b0},b1={b1},b2={b2},a1={-a1},a2={-a2}")
    assert "96000 Hz is assumed" in chain.notices[0]
    assert np.abs(chain.response([60, 6000], 44100)) == pytest.approx([0, 1], abs=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("b1=0.25,\n", "", "line 1: the biquad has no b1"),
        ("0.25", "x", "line 3: cannot read"),
        ("0.25", "0.25 5", "line 3: cannot read"),
        ("b2=0,", "b3=0,", "line 4: 'b3' is not in a biquad"),
        ("-0.125", "0.9", "line 1: .*unstable.*signs"),
    ],
)
def test_errors(load_text, old, new, message):
    with pytest.raises(PresetError, match=message):
        load_text(LIST.replace(old, new))


def test_the_rate_is_checked(load_text):
    with pytest.raises(UsageError, match="minidsp_rate"):
        load_text(LIST, minidsp_rate=48)
