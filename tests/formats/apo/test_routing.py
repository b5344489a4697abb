import numpy as np
import pytest
import soundfile

from rtdsp import PresetError, StageError
from tests.formats.references import RATE, assert_response, biquad, delay, level

# The sides differ beforehand, so that the response shows which input went where.
UNEVEN = "Channel: R\nDelay: 7 samples\nChannel: all\n"
CROSSFEED = """\
Copy: XL=L XR=R
Channel: XL XR
Filter: ON LPQ Fc 700 Hz Q 0.5
Copy: L=L+0.25*XR R=R+-12dB*XL
"""


def test_channels_by_name_and_number(load_text):
    chain = load_text(
        "Channel: l SUB\nPreamp: -6 dB\nChannel: 2\nPreamp: 2 dB\nChannel: ALL\nPreamp: 1"
    )
    assert_response(chain, level(-5), level(3))
    assert_response(chain, *map(level, [-5, 3, 1, -5, 1, 1]))


def test_an_unknown_channel_selects_nothing(load_text):
    chain = load_text("Preamp: 1 dB\nChannel: X\nPreamp: -6 dB")
    assert_response(chain, level(1), level(1))
    assert "line 2: there is no channel 'X'" in chain.notices[0]


def test_a_copy_reads_the_earlier_values_on_any_count(load_text):
    chain = load_text(UNEVEN + "Copy: L=R R=-1*L")
    assert_response(chain, delay(7), -1)
    assert_response(chain, delay(7), -1, 1, 1, 1, 1)
    assert_response(chain, 1)


def test_a_name_and_a_number_may_be_one_channel(load_text):
    assert_response(load_text(UNEVEN + "Copy: L=0.5*1+L+2 R=0"), 1.5 + delay(7), 0)


def test_a_speaker_that_is_absent_may_be_fed_but_not_heard(load_text):
    upmix = load_text("Copy: C=0.5*L+0.25*R")
    assert_response(upmix, 1, 1)
    assert_response(upmix, 1, 1, 0.75)
    with pytest.raises(StageError, match="takes sound from channel C"):
        load_text("Copy: L=L+C").response(100, RATE, 2)


def test_virtual_channels_are_right_on_stereo_and_refused_elsewhere(load_text):
    chain, low = load_text(UNEVEN + CROSSFEED), biquad("lowpass", 700, 0.5)
    assert_response(chain, 1 + 0.25 * low * delay(7), delay(7) + level(-12) * low)
    for count in (1, 4, 6):
        with pytest.raises(StageError, match="use audio of 2 channels"):
            chain.response(100, RATE, count)


def test_all_includes_virtual_channels_but_the_earlier_selection_does_not(load_text):
    chain = load_text("Copy: V=L\nPreamp: -6 dB\nChannel: all\nDelay: 1 samples\nCopy: L=V")
    assert_response(chain, delay(1), level(-6) * delay(1))


def test_a_virtual_channel_is_not_mistaken_for_the_center(load_text):
    chain = load_text("Copy: V=L\nChannel: C\nPreamp: -6 dB\nCopy: R=V\nChannel: R\nPreamp: 1 dB")
    assert_response(chain, 1, level(1))


def test_virtual_channels_among_surround_speakers(load_text):
    chain = load_text("Copy: B=L+R\nChannel: B\nPreamp: -6 dB\nCopy: SUB=SUB+B")
    assert_response(chain, 1, 1, 1, 1 + 2 * level(-6), 1, 1)


def test_a_loosely_written_copy_gets_a_notice(load_text):
    chain = load_text("Copy: l = 0,5 * l + 0,25 * r")
    assert_response(chain, 0.75, 1)
    assert "APO itself would misread" in chain.notices[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [("L=X", "no channel 'X'"), ("L=L-R", "cannot read"), ("L=L+0.1", "constant"), ("", "cannot")],
)
def test_a_copy_that_cannot_be_meant(load_text, text, message):
    with pytest.raises(PresetError, match=f"line 1: .*{message}"):
        load_text(f"Copy: {text}")


def test_a_responses_channels_are_dealt_in_turn(load_text, tmp_path):
    (tmp_path / "IRs").mkdir()
    soundfile.write(tmp_path / "IRs" / "a b.wav", np.array([[0.5, 0], [0, 0.25]]), RATE, "FLOAT")
    line, first, second = "Convolution: irs\\A B.wav", 0.5, 0.25 * delay(1)
    assert_response(load_text(line), first, second)
    assert_response(load_text("Channel: R\n" + line), 1, first)
    assert_response(load_text("Channel: 1 2 3\n" + line), first, second, first)
