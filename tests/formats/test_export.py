import numpy as np
import pytest
import soundfile
import yaml
from hypothesis import given
from hypothesis import strategies as st

import rtdsp
from rtdsp import Chain, Gain, PresetError, UsageError, export
from tests.formats.references import HZ, RATE, assert_response, biquad, level

FREQ, DB, Q = st.floats(20, 20000), st.floats(-18, 18), st.floats(0.2, 12)
SMALL = st.floats(-1, 1).map(lambda value: round(value, 3))


def stage(text, *values):
    return st.builds(text.format, *values)


RECURSIVE = st.one_of(
    stage(
        "{} freq={} gain={} q={}", st.sampled_from(["peak", "lowshelf", "highshelf"]), FREQ, DB, Q
    ),
    stage("{} freq={} q={}", st.sampled_from(["notch", "allpass", "bandpass", "lowpass"]), FREQ, Q),
    stage("highpass freq={} order={}", FREQ, st.integers(1, 7)),
    stage("lowpass freq={} order=4 family=elliptic ripple=1 attenuation=60", FREQ),
    stage("{} gains={},{},0,0,{},0,3", st.sampled_from(["bank", "graphic"]), DB, DB, DB),
    stage("gain db={} invert={}", DB, st.booleans()),
    stage("coefficients b={},{}", SMALL, SMALL),
)
ON_SOME_CHANNELS = stage(
    "{} channels={}",
    RECURSIVE
    | stage("delay ms={} fractional={}", st.floats(0.2, 5), st.booleans())
    | stage("fir taps={},0.5,{}", SMALL, SMALL)
    | st.just("fir shape=lowpass freq=5000 length=31"),
    st.sampled_from(["all", "L", "R", "R,L"]),
)
MIXES = stage("mix matrix={},{};{},1", SMALL, SMALL, SMALL)


def round_trip(chain, path, to, **options):
    export(chain, path, to=to, rate=RATE, force=True, **options)
    return rtdsp.load(path, minidsp_rate=RATE)


@pytest.mark.parametrize(
    ("to", "stages"),
    [
        ("apo", ON_SOME_CHANNELS | MIXES),
        ("camilladsp", ON_SOME_CHANNELS | MIXES),
        ("pipewire", ON_SOME_CHANNELS | MIXES),
        ("minidsp", RECURSIVE),
        ("wav", ON_SOME_CHANNELS | MIXES),
    ],
)
@given(data=st.data())
def test_export_then_import_keeps_the_response(tmp_path, to, stages, data):
    chain = Chain.parse(*data.draw(st.lists(stages, max_size=5)))
    back = round_trip(chain, tmp_path / "out", to)
    assert_response(back, *chain.response(HZ, RATE, 2), within=2e-5)


@pytest.mark.parametrize("to", ["apo", "camilladsp"])
def test_everyday_stages_come_back_as_they_were(tmp_path, to):
    chain = Chain.parse(
        "gain db=-6.5",
        "lowshelf freq=105.125 gain=5.5 q=0.7",
        "peak freq=21 gain=-2 q=4.32",
        "highshelf freq=10000 gain=-3 q=1.2",
        "highpass freq=20 q=0.5 channels=2",
    )
    back = round_trip(chain, tmp_path / "out", to)
    assert [s.replace(channels=s.channels and 2) for s in back] == list(chain)
    assert not back.notices


@pytest.mark.parametrize("to", ["apo", "camilladsp"])
def test_a_chain_that_widens_on_the_way(tmp_path, to):
    chain = Chain.parse(
        "mix matrix=1,0;0,1;1,0;0,0.5",
        "delay samples=3 channels=3,4",
        "gain db=1",
        "mix matrix=1,0,0,0.3;0,1,-0.2,0",
        "gain db=2",
    )
    assert_response(round_trip(chain, tmp_path / "out", to), *chain.response(HZ, RATE, 2))


def test_a_curve_goes_back_to_apo_as_a_curve(tmp_path, load_text):
    export(load_text("GraphicEQ: 20 -1.5; 200 3"), tmp_path / "out.txt")
    assert (tmp_path / "out.txt").read_text().endswith("GraphicEQ: 20 -1.5; 200 3\n")


def test_raw_sections_in_apo_keep_their_rate(tmp_path):
    chain = Chain.parse("bank gains=9,0,-9,0,0,0,0")
    assert "44100 Hz" in export(chain, tmp_path / "out.txt")[0]
    assert_response(rtdsp.load(tmp_path / "out.txt"), chain.response(HZ, RATE), within=1e-3)


@pytest.mark.parametrize("to", ["toml", "apo", "camilladsp"])
@pytest.mark.parametrize(
    "words",
    [
        "a\nPreamp: 9 dB",
        "a\rPreamp: 9\u2028Preamp: 9",
        "x\n[[stage]]\npipeline: []",
        "\"'`#: $ Ω\x1b\\",
    ],
)
def test_names_and_descriptions_stay_text(tmp_path, to, words):
    export(Chain([Gain(db=1)], name=words, description=words), tmp_path / "out", to=to)
    back = rtdsp.load(tmp_path / "out")
    assert back.stages == (Gain(db=1),)
    assert to == "apo" or (back.name, back.description) == (words, words)


def test_camilladsp_gets_plain_yaml(tmp_path):
    export(
        Chain.parse("peak freq=100 gain=3 q=2", "mix matrix=1,1"), tmp_path / "out.yml", rate=96000
    )
    config = yaml.safe_load((tmp_path / "out.yml").read_text())
    assert config["devices"]["samplerate"] == 96000
    assert [config["devices"][end]["channels"] for end in ("capture", "playback")] == [2, 1]
    assert config["pipeline"][0] == {"type": "Filter", "channels": [0, 1], "names": ["peaking_1"]}
    assert config["filters"]["peaking_1"]["parameters"] == {
        "type": "Peaking",
        "freq": 100,
        "gain": 3,
        "q": 2,
    }


def test_minidsp_gets_reversed_signs_and_one_channel(tmp_path):
    chain = Chain.parse("coefficients b=1,0.5 a=1,-0.25", "coefficients b=2 channels=R")
    with pytest.raises(PresetError, match="--channel"):
        export(chain, tmp_path / "out", to="minidsp")
    export(chain, tmp_path / "out", to="minidsp", channel="R")
    assert (tmp_path / "out").read_text() == "biquad1,\nb0=2,\nb1=1,\nb2=0,\na1=0.25,\na2=0\n"


def test_a_wav_of_a_mix_has_every_path(tmp_path):
    export(Chain.parse("mix matrix=1,0.5;0.25,2"), tmp_path / "out.wav")
    assert soundfile.read(tmp_path / "out.wav")[0].tolist() == [[1, 0.25, 0.5, 2]]


def paths(chain, inputs):
    """The sound at each output, for an impulse at each input in turn."""
    impulses = np.zeros((inputs, 2048, inputs))
    impulses[:, 0] = np.eye(inputs)
    return [rtdsp.Processor(chain, RATE, inputs).process(each) for each in impulses]


@pytest.mark.parametrize(
    ("chain", "inputs"),
    [
        (rtdsp.load("crossfeed"), 2),
        (rtdsp.load("crossover"), 2),
        (Chain.parse("delay samples=2 channels=R", "mix matrix=1,0.5"), 2),
        (Chain.parse("mix matrix=1;0.5;0;-1", "delay samples=2 channels=2"), 1),
        (Chain.parse("gain db=-6 channels=2", "delay samples=2 channels=4"), 4),
    ],
)
def test_every_wav_that_we_write_plays_as_its_preset(tmp_path, chain, inputs):
    back = round_trip(chain, tmp_path / "out.wav", "wav", channels=inputs)
    np.testing.assert_allclose(paths(back, inputs), paths(chain, inputs), atol=1e-6)


def test_four_responses_from_elsewhere_are_true_stereo(tmp_path):
    soundfile.write(file := tmp_path / "ir.wav", [[0, 0, 0, 0], [1, 0.25, 0.5, 2]], RATE, "FLOAT")
    (stage,) = chain = rtdsp.load(file)
    assert np.array(paths(chain, 2))[:, 1].tolist() == [[1, 0.25], [0.5, 2]]
    among_three = Chain([stage.replace(channels=[3, 1], latency=1)])
    assert np.array(paths(among_three, 3))[:, 1].tolist() == [[2, 0, 0.5], [0, 1, 0], [0.25, 0, 1]]
    with pytest.raises(rtdsp.StageError, match="true_stereo=true"):
        paths(Chain([rtdsp.Fir(file=str(file))]), 2)


def test_a_response_is_not_held_to_the_size_of_a_text_preset(tmp_path):
    export(Chain.parse("delay samples=1000000 channels=9"), tmp_path / "out.wav", channels=9)
    assert (tmp_path / "out.wav").stat().st_size > 32 << 20
    assert [stage.type for stage in rtdsp.load(tmp_path / "out.wav")] == ["fir"]


@pytest.mark.parametrize("to", ["minidsp", "apo", "camilladsp", "pipewire", "wav"])
def test_one_output_of_a_crossover(tmp_path, to):
    before = Chain.parse("peak freq=5k gain=3 q=1 channels=R", "delay ms=1 channels=L")
    after = Chain.parse("gain db=-2 invert=true channels=3,4", "delay ms=1 channels=2")
    chain, out = Chain([*before, *rtdsp.load("crossover"), *after]), tmp_path / "out"
    assert "feed them with input 2" in export(chain, out, to=to, rate=RATE, channel=4)[0]
    tweeter = -level(-2) * biquad("peak", 5000, 1, 3) * biquad("highpass", 2000, 0.5**0.5) ** 2
    assert_response(rtdsp.load(out, minidsp_rate=RATE), tweeter, within=2e-5)


def test_the_feed_of_a_subwoofer_is_named(tmp_path):
    chain = Chain.parse("gain db=-1", "mix matrix=0.5,0;0,1;0.5,0.5", "lowpass freq=80 channels=3")
    out = tmp_path / "out.txt"
    assert export(chain, out, channel=3)[0].endswith("with 0.5 × input 1 + 0.5 × input 2")
    assert_response(rtdsp.load(out), level(-1) * biquad("lowpass", 80, 0.5**0.5))
    assert_response(round_trip(chain, out, "apo", channel=1), level(-1) / 2)


def test_advice_about_channels_can_be_followed(tmp_path):
    out, crossover = tmp_path / "out", rtdsp.load("crossover")
    with pytest.raises(PresetError, match="write each output with --channel"):
        export(crossover, out, to="minidsp")
    with pytest.raises(UsageError, match=r"4 outputs; give one from 1 to 4$"):
        export(crossover, out, to="minidsp", channel=5)
    with pytest.raises(PresetError, match="write the whole preset"):
        export(rtdsp.load("crossfeed"), out, to="apo", channel="L")
    with pytest.raises(PresetError, match="write the whole preset"):
        export(rtdsp.load("crossfeed"), out, to="minidsp")
    with pytest.raises(PresetError, match="listens across channels"):
        export(Chain.parse("compressor"), out, to="camilladsp", channel="L")
    assert not out.exists()


def test_apo_inverts_and_mutes_by_copy(tmp_path):
    chain = Chain.parse("gain db=-3 invert=true channels=R", "coefficients b=0 channels=L")
    export(chain, tmp_path / "out.txt")
    assert (tmp_path / "out.txt").read_text() == (
        "Channel: R\nCopy: R=-1*R\nPreamp: -3 dB\nChannel: L\nCopy: L=0\n"
    )


def test_camilladsp_gets_its_own_words(tmp_path):
    chain = Chain.parse(
        "gain invert=true", "highpass freq=80 order=1", "delay samples=10.3 fractional=true"
    )
    export(chain, tmp_path / "out.yml")
    filters = yaml.safe_load((tmp_path / "out.yml").read_text())["filters"]
    assert [each["parameters"] for each in filters.values()] == [
        {"gain": 0, "inverted": True},
        {"type": "HighpassFO", "freq": 80},
        {"delay": 10.3, "unit": "samples", "subsample": True},
    ]


@pytest.mark.parametrize("name", ["out.toml", "out.txt"])
def test_not_even_force_replaces_a_read_only_preset(tmp_path, name):
    export(Chain([Gain(db=1)]), out := tmp_path / name)
    out.chmod(0o444)
    with pytest.raises(PresetError, match="is read-only"):
        export(Chain.parse("fir taps=1,1"), out, force=True)
    assert (rtdsp.load(out).stages, list(tmp_path.iterdir())) == ((Gain(db=1),), [out])


def test_a_response_that_rings_on_is_not_cut_short(tmp_path):
    with pytest.raises(PresetError, match="lasts more than"):
        export(Chain.parse("peak freq=20 gain=24 q=900"), tmp_path / "out.wav", channels=1)


@pytest.mark.parametrize(
    ("to", "text"), [("apo", "limiter"), ("wav", "limiter"), ("minidsp", "delay ms=1")]
)
def test_what_a_target_lacks_is_named_or_skipped(tmp_path, to, text):
    chain = Chain.parse("gain db=-1", text)
    with pytest.raises(PresetError, match=rf"{text.split()[0]} \(stage 2\)"):
        export(chain, tmp_path / "out", to=to)
    assert not list(tmp_path.iterdir())
    assert_response(round_trip(chain, tmp_path / "out", to, skip_unsupported=True), level(-1))


@pytest.mark.parametrize("taken", ["out.txt", "out-txt-1.wav"])
def test_nothing_is_replaced_unasked(tmp_path, taken):
    (tmp_path / taken).write_text("mine")
    with pytest.raises(PresetError, match="--force"):
        export(Chain.parse("fir taps=1,1"), tmp_path / "out.txt")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
