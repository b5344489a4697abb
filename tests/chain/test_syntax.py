import pickle

import numpy as np
import pytest

import rtdsp
from rtdsp import Bank, Chain, Coefficients, Fir, Gain, Peak, StageError, UnstableError
from rtdsp.chain.stages import STAGE_TYPES
from rtdsp.chain.syntax import parse_stage, stage_from_dict


@pytest.mark.parametrize(
    ("text", "stage"),
    [
        ("peak freq=2.5k gain=4dB q=1.4", Peak(freq=2500, gain=4, q=1.4)),
        (" PEAK  Freq = 1.001 kHz gain=−3 ", Peak(freq=1001, gain=-3)),
        ("bank gains=6, 3,0,0,0,+3,6dB", Bank(gains=[6, 3, 0, 0, 0, 3, 6])),
        ("gain db=-1 channels=l,3 enabled=no", Gain(db=-1, channels=["L", 3], enabled=False)),
        ("gain channels=all", Gain()),
        (
            "coefficients sos=1,0,0,1,0,0;2,0,0,1,0,0",
            Coefficients(sos=[[1, 0, 0, 1, 0, 0], [2, 0, 0, 1, 0, 0]]),
        ),
        (r'fir file="C:\My rooms\a=""b"".wav"', Fir(file=r'C:\My rooms\a="b".wav')),
        ("fir file=a=b.wav", Fir(file="a=b.wav")),
    ],
)
def test_text_reads_as_meant_and_spells_back(text, stage):
    assert parse_stage(text) == stage == parse_stage(str(stage))


@pytest.mark.parametrize("stage_class", STAGE_TYPES.values())
def test_every_stage_is_exported_and_its_example_runs_in_every_spelling(stage_class):
    assert getattr(rtdsp, stage_class.__name__) is stage_class
    stage = parse_stage(f"{stage_class.type} {stage_class.example}")
    assert stage == stage_from_dict(stage.to_dict()) == pickle.loads(pickle.dumps(stage))
    assert stage == eval(repr(stage), {stage_class.__name__: stage_class})
    if stage.type == "gate":  # its response is that of an open one
        stage = stage.replace(range=0)
    impulse = np.zeros((1 << 17, 2))
    impulse[0] = 1e-3
    heard = np.fft.rfft(rtdsp.Processor(Chain([stage])).process(impulse), axis=0) / 1e-3
    bins = np.array([300, 3000, 30000])
    expected = Chain([stage]).response(bins * 44100 / len(impulse), channels=2)
    assert pytest.approx(expected, abs=1e-6) == heard[bins].T


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no type"),
        ("peek freq=1k", "did you mean 'peak'"),
        ("peak frq=1k gain=1", "did you mean 'freq'"),
        ("peak freq=1k", "gain is missing"),
        ("peak 1000 4", "write key=value, as in: peak freq="),
        ("peak freq=loud gain=1", "freq: 'loud' is not a number above 0 Hz"),
        ("peak freq=3dB gain=1", "'3dB' is not a number"),
        ("peak freq=1k gain=nan", "is not a number"),
        ("peak freq=1e999 gain=1", "not a finite number"),
        ("peak freq=1,5 gain=1", "'1,5' is not a number"),
        ("peak freq=1k gain=1 gain=2", "given twice"),
        ("peak freq=1k gain=1 q=1 octaves=1", "not both"),
        ("bank gains=25,0,0,0,0,0,0", "25 is not allowed; give a number from -24 to 24 dB"),
        ("bank gains=1,2", "2 values for 7 bands"),
        ("gain channels=0", "from 1 to 64"),
        ("lowshelf freq=100 gain=24 slope=9", "keep it below 1.89"),
        ("coefficients b=1 a=0,1", "a0 is 0"),
        ("gain \x1b[2J=1", r"\\x1b"),
    ],
)
def test_errors_name_the_cause(text, message):
    with pytest.raises(StageError, match=message):
        parse_stage(text)


@pytest.mark.parametrize(
    ("a", "radius"), [("1,-1.25", "1.25"), ("1,-2,1", "1"), ("1,0,1", "1"), ("1,0,0,0,-1", "1")]
)
def test_an_unstable_filter_is_refused_with_its_radius(a, radius):
    with pytest.raises(UnstableError, match=f"pole at radius {radius},"):
        Chain.parse(f"coefficients b=1 a={a}").response(100)


def test_stages_are_immutable():
    stage = Peak(freq=100, gain=1)
    with pytest.raises(AttributeError):
        stage.gain = 2
    assert (stage.replace(gain=2).gain, stage.gain) == (2, 1)


def test_a_number_of_a_million_digits():
    with pytest.raises(StageError, match="is not a finite number"):
        parse_stage("gain db=" + "9" * 1_000_001)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("autogain ceiling=-1dBFS target=-20LUFS", "autogain ceiling=-1 target=-20"),
        ("limiter ceiling=-1dBTP", "limiter ceiling=-1"),
        ("gate range=-20 ratio=4:1", "gate range=20 ratio=4"),
        ("multiband crossovers=1k ratio=2:1,1.5:1", "multiband crossovers=1k ratio=2,1.5"),
        ("follower ratio=3:1", "follower ratio=3"),
        ("fir shape=lowpass freq=1k attenuation=-60", "fir shape=lowpass freq=1k attenuation=60"),
    ],
)
def test_values_may_be_written_as_on_a_panel(typed, meant):
    assert Chain.parse(typed) == Chain.parse(meant)
