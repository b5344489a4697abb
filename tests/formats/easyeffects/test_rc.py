import pytest

from rtdsp import PresetError
from tests.formats.references import assert_response, biquad, level

TEXT = """\
[sie][Equalizer#0]
inputGain=9

[soe][Equalizer#0]
inputGain=-2.5
numBands=3

[soe][Equalizer#0#left]
band0Frequency=105
band0Gain=3.5
band0Mode=6
band0Q=0.7
band0Type=5
band1Gain=-4
band1Mode=6
band3Gain=12

[soe][Equalizer#0#right]
band0Gain=6
band0Mode=6
"""
LEFT = level(-2.5) * biquad("lowshelf", 105, 0.7, 3.5) * biquad("peak", 27.8, 4.36, -4)


def test_what_is_absent_has_its_default_and_the_output_wins(load_text):
    chain = load_text(TEXT)
    assert_response(chain, LEFT, LEFT)
    assert ["left out those for input" in notice for notice in chain.notices] == [True]


def test_split_channels(load_text):
    chain = load_text(TEXT.replace("numBands=3", "numBands=3\nsplitChannels = true"))
    assert_response(chain, LEFT, level(-2.5) * biquad("peak", 22.4, 4.36, 6))


def test_all_32_bands_count_unless_it_says_otherwise(load_text):
    chain = load_text("[sie][Equalizer#0#left]\nband31Gain=3\nband31Mode=6")
    assert_response(chain, biquad("peak", 18058.4, 4.36, 3))


def test_mode_1_is_linear_phase(load_text):
    assert load_text(TEXT.replace("numBands=3", "mode=1")).latency(48000) == 2048


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("Type=5", "Type=12"), "line 13: 'band0Type' is 12; give a whole number"),
        (TEXT.replace("=3.5", "=loud"), "line 10: 'band0Gain'"),
        (TEXT.replace("band3", "band32"), "line 16: 'band32Gain' is not a setting of bands"),
        (TEXT.replace("Q=0.7", "Q 0.7"), "line 12: 'band0Q 0.7' is neither"),
        ("[soe][Compressor#0]\nratio=2", "settings of EasyEffects' Compressor"),
    ],
)
def test_errors(load_text, text, message):
    with pytest.raises(PresetError, match=message):
        load_text(text)


def test_a_bypassed_output_does_not_fall_back_on_the_microphone(load_text):
    microphone = "[sie][Equalizer#0]\noutputGain=10\n"
    assert_response(load_text(microphone + "[soe][Equalizer#0]\nbypass=true\ninputGain=-6\n"), 1)
    assert_response(alone := load_text(microphone), level(10))
    assert "the microphone's is read" in alone.notices[0]
