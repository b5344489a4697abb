import numpy as np
import pytest
import soundfile

from rtdsp import Gain, Peak, PresetError, Processor
from tests.formats.references import RATE, assert_response, biquad, delay, level

# The nodes are out of order, and the streams name the speakers in another order than ours.
CROSSFEED = """\
context.modules = [ { name = libpipewire-module-filter-chain args = {
  node.description = "Cross feed"  # the sink's title
  filter.graph = {
    nodes = [
      { type = builtin name = mixL label = mixer control = { "Gain 1" = 0.5 "Gain 2" = -0.25 } }
      { type = builtin name = late label = delay config = { "max-delay" = 1 }
        control = { "Delay (s)" = 0.00035 } }
      { type = builtin name = low label = bq_lowpass control = { "Freq" = 700.0 } }
      { type = builtin name = left label = copy }
      { type = builtin name = right label = copy }
      { type = builtin name = room label = convolver
        config = { filename = "ir.wav" channel = 1 gain = 0.5 delay = 3 } }
      { type = builtin name = pre label = bq_highshelf control = { "Freq" = 0 "Gain" = -4.5 } }
    ]
    links = [
      { output = "left:Out" input = "mixL:In 1" }
      { output = "late:Out" input = "mixL:In 2" }
      { output = "low:Out" input = "late:In" }
      { output = "right:Out" input = "low:In" }
      { output = "right:Out" input = "pre:In" }
      { output = "pre:Out" input = "room:In" }
    ]
    inputs = [ "left:In" "right:In" ]
    outputs = [ "room:Out" "mixL:Out" ]
  }
  capture.props = { node.name = effect_input.theirs media.class = Audio/Sink
    audio.channels = 2 audio.position = [ FL FR ] }
  playback.props = { node.passive = true audio.channels = 2 audio.position = [ FR FL ] }
} } ]
"""
BELL = 'label = bq_peaking control = { "Freq" = 900 "Q" = 2 "Gain" = -3.5 }'


def graph(*nodes, rest=""):
    """The nodes in series."""
    listed = "".join(f"\n{{ name = n{n} type = builtin {node} }}" for n, node in enumerate(nodes))
    links = (f'{{ output = "n{n - 1}:Out" input = "n{n}:In" }}' for n in range(1, len(nodes)))
    return f"filter.graph = {{ nodes = [{listed} ]\nlinks = [ {' '.join(links)} ] {rest} }}"


@pytest.fixture(autouse=True)
def _response(tmp_path):
    soundfile.write(tmp_path / "ir.wav", [[1, 0.5], [0.25, 0], [0, -0.25]], RATE, "FLOAT")


def test_the_links_are_followed(load_text):
    chain = load_text(CROSSFEED)
    left = 0.5 - 0.25 * biquad("lowpass", 700, 0.5**0.5) * delay(16)
    assert_response(chain, left, level(-4.5) * 0.5 * delay(3) * (0.5 - 0.25 * delay(2)))
    assert (chain.name, chain.notices) == ("Cross feed", ())


@pytest.mark.parametrize(
    "text",
    [
        graph(BELL),
        graph(BELL).upper(),
        graph(BELL).replace("-3.5", "−3,5").replace(" = ", ": "),
        graph(BELL).replace('"', "”"),
        graph("label = copy", BELL, "label = copy") + "\naudio.position = [ FL,FR,FC,LFE,RL,RR ]",
        '{"context.modules": [{"args": {"filter.graph": {"nodes": [{"type": "builtin", '
        '"label": "bq_peaking", "control": {"Freq": 900, "Q": 2, "Gain": -3.5}}]}}}]}',
        graph("label = param_eq config = { filters = [{type=bq_peaking,freq=900,q=2,gain=-3.5}] }"),
        graph("label = param_eq config = { filename = autoeq.txt }") + " audio.channels = 2",
        "context.modules = [ { args = { equalizer.filepath = autoeq.txt } } ]",
    ],
)
def test_one_path_suits_any_number_of_channels(load_text, tmp_path, text):
    (tmp_path / "autoeq.txt").write_text("Filter 1: ON PK Fc 900 Hz Gain -3.5 dB Q 2")
    chain = load_text(text)
    assert (chain.stages, chain.notices) == ((Peak(freq=900, gain=-3.5, q=2),), ())


@pytest.mark.parametrize(
    ("node", "left", "right"),
    [
        ("label = invert", -1, -1),
        ('label = mixer control = { "Gain 1" = 0 "Gain 2" = 0 }', 0, 0),
        ("label = linear control = { Mult = 0.5 }", 0.5, 0.5),
        ("label = bq_peaking control = { Freq = 90 Gain = 6 }", level(6), level(6)),
        ("label = bq_lowshelf control = { Freq = 0 Gain = 6 }", 1, 1),
        ("label = bq_highpass control = { Freq = 90 Q = 2 }", *[biquad("highpass", 90, 2)] * 2),
        ("label = dcblock control = { R = 0.9 }", *[(1 - delay(1)) / (1 - 0.9 * delay(1))] * 2),
        ("label = convolver config = { filename = /dirac delay = 0.001 }", delay(48), delay(48)),
        ("label = convolver config = { filename = [ ir.wav ] offset = 1 }", 0.25, -0.25 * delay(1)),
        ("label = convolver config = { filename = ir.wav length = 1 }", 1, 0.5),
        (
            "label = bq_raw config = { coefficients = [ {rate=8000} {rate=48000 b1=1 a0=2} ] }",
            *[0.5 + delay(1) / 2] * 2,
        ),
        (
            "label = param_eq config = { filters = [ { type = bq_notch freq = 90 } ]"
            " filters2 = [ { type = bq_highshelf freq = 0 gain = -6 } ] }",
            biquad("notch", 90, 1),
            level(-6),
        ),
    ],
)
def test_nodes(load_text, node, left, right):
    assert_response(load_text(graph(node) + " audio.channels = 2"), left, right)


def test_channels_may_be_added_and_left_silent(load_text):
    ends = 'inputs = [ null "n0:In" ] outputs = [ "n1:Out" null "n0:Out" ]'
    chain = load_text(graph("label = copy", "label = invert", rest=ends))
    assert np.array_equal(chain.stages[0].matrix, [[0, 1], [0, 0], [0, 1]])
    assert_response(chain, -1, 0, 1, inputs=2)


def test_surround_is_folded_down_through_a_response_for_each_ear(load_text, tmp_path):
    taps = np.arange(1, 13) / 64
    soundfile.write(tmp_path / "hrir.wav", [taps], RATE, "FLOAT")
    nodes = [f"name = in{n} label = copy" for n in range(6)]
    nodes += [f"name = ear{n} label = mixer" for n in range(2)]
    links = []
    for n in range(12):
        nodes.append(
            f"name = c{n} label = convolver config = {{ filename = hrir.wav channel = {n} }}"
        )
        links += [(f"in{n // 2}:Out", f"c{n}:In"), (f"c{n}:Out", f"ear{n % 2}:In {n // 2 + 1}")]
    graph = {
        "nodes": [f"{{ type = builtin {node} }}" for node in nodes],
        "links": [f'{{ output = "{source}" input = "{target}" }}' for source, target in links],
        "inputs": [f'"in{n}:In"' for n in range(6)],
        "outputs": ['"ear0:Out"', '"ear1:Out"'],
    }
    chain = load_text("\n".join(f"{key} = [ {' '.join(items)} ]" for key, items in graph.items()))
    result = Processor(chain, RATE, 6).process(np.eye(6))
    np.testing.assert_allclose(result, taps.reshape(6, 2), atol=1e-9)


def test_a_plug_in_is_named_or_skipped(load_text):
    text = graph("label = noise_suppressor_mono", "label = invert").replace("builtin", "ladspa", 1)
    with pytest.raises(PresetError, match=r"line 2: .*'ladspa' node 'noise_suppressor_mono'"):
        load_text(text)
    assert load_text(text, skip_unsupported=True).stages == (Gain(invert=True),)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (graph(BELL, BELL, rest='outputs = [ "n0:Out" ]'), "line 3: left out, since no link"),
        (f"context.modules = [ {{ {graph(BELL)} }} {{ {graph(BELL)} }} ]", "only the file's first"),
        (graph(BELL.replace("peaking", "lowshelf")), "older releases"),
    ],
)
def test_notices(load_text, text, notice):
    chain = load_text(text)
    assert len(chain) == 1
    assert notice in chain.notices[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Freq" = 700', '"Frq" = 700', "line 8: .*did you mean 'freq'"),
        ("700.0", "high", "line 8: .*not a number"),
        ("700.0", "", "line 8: 'Freq' has no value"),
        ('"late:In"', '"lat:In"', "line 18: .*did you mean 'late'"),
        ('"mixL:In 1"', '"mixL:In"', "line 16: 'mixL' has no 'In'; it has In 1"),
        ('"mixL:In 1"', '"mixL:In 2"', "line 17: two links end at"),
        ('"right:Out" input = "low', '"late:Out" input = "low', "in a circle"),
        ("name = low", "name = late", "line 8: two nodes are called 'late'"),
        ('"left:In" "right:In"', "null null", "no sound gets from"),
        ("} } ]\n", "} }", "line 1: the bracket that opens here has no"),
        ('"Cross feed"', '"Cross feed', "line 2: .*closing quote"),
        ("nodes = [", "plugins = [", "has no filter.graph"),
        ('"Cross feed"', "[" * 99, "nested more than 50"),
    ],
)
def test_errors(load_text, old, new, message):
    with pytest.raises(PresetError, match=message):
        load_text(CROSSFEED.replace(old, new))


@pytest.mark.parametrize("gain", ['"Gain" = -4.5', '"Gain 1" = 0.5'])
def test_a_null_gain_is_not_the_default(load_text, tmp_path, gain):
    soundfile.write(tmp_path / "ir.wav", [[1.0, 1.0]], RATE, "FLOAT")
    with pytest.raises(PresetError, match="is null"):
        load_text(CROSSFEED.replace(gain, gain.partition("=")[0] + "= null"))
