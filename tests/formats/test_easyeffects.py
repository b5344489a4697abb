import json
import re

import numpy as np
import pytest

from rtdsp import PresetError
from tests.formats.references import assert_response, biquad, level, s_at

BELL = biquad("peak", 900, 2, 6)


def band(**changes):
    return {
        "type": "Bell",
        "mode": "APO (DR)",
        "slope": "x1",
        "frequency": 900,
        "gain": 6,
        "q": 2,
    } | changes


def preset(*bands, plugins=None, **settings):
    side = {f"band{number}": each for number, each in enumerate(bands)}
    equalizer = {"mode": "IIR", "num-bands": len(bands), "left": side, "right": side}
    equalizer |= {name.replace("_", "-"): value for name, value in settings.items()}
    plugins = {"equalizer#0": equalizer, **(plugins or {})}
    return json.dumps({"output": {**plugins, "plugins_order": list(plugins)}}, indent=1)


def rlc_bell(gain, q, sections):
    """The analog prototype in the equalizer's own terms, not by way of a cookbook Q."""
    g, s = level(gain / sections), s_at(900)
    width = 2 * (g + 1 / g) ** 0.5 / (1 + 2 * q / sections)
    return ((s * s + s * width * g**0.5 + 1) / (s * s + s * width / g**0.5 + 1)) ** sections


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"slope": "x3"}, BELL),
        ({"type": "Resonance", "q": 0}, biquad("peak", 900, 0.1, 6)),
        ({"type": "Lo-shelf"}, biquad("lowshelf", 900, 2, 6)),
        ({"type": "Hi-pass"}, biquad("highpass", 900, 2)),
        ({"type": "Bandpass"}, biquad("bandpass", 900, 2)),
        ({"mode": "RLC (BT)"}, rlc_bell(6, 2, 1)),
        ({"mode": "RLC (BT)", "slope": "x3"}, rlc_bell(6, 2, 3)),
        (
            {"mode": "RLC (BT)", "slope": "x2", "type": "Hi-shelf"},
            biquad("highshelf", 900, 1.5, 3) ** 2,
        ),
        ({"mode": "RLC (BT)", "slope": "x2", "type": "Notch"}, biquad("notch", 900, 1.5)),
    ],
)
def test_bands(load_text, changes, expected):
    assert_response(load_text(preset(band(**changes))), expected)


@pytest.mark.parametrize(
    "text",
    [
        preset(band(), band(mute=True), band(type="Off"), band(mode="BWC (MT)", gain=0)),
        preset(band(solo=True), band(frequency=50)),
        preset(band(), band(), num_bands=1),
        preset(band(frequency="900", gain="6,0", mute="false"), state="true"),
        preset(band(), plugins={"gate": {"state": "false"}, "reverb#0": {"bypass": True}}),
        preset(band(), plugins={"level_meter#0": {"bypass": False}}),
        preset(band()).replace('"output"', '"input"'),
        "```json\n// Mine\n" + preset(band(later="key")).replace("\n }", ",\n }") + "\n```",
        preset(band()).replace("APO (DR)", "APO\u00a0(DR)"),
    ],
)
def test_only_what_is_heard_counts(load_text, text):
    assert_response(load_text(text), BELL, BELL)


def test_levels_and_sides(load_text):
    right = {"band0": band(frequency=100)}
    text = preset(band(), right=right, input_gain=-1, output_gain=-2, balance=50, pitch_right=12)
    left = BELL * level(-3) * 0.5
    assert_response(load_text(text), left, biquad("peak", 1800, 2, 6) * level(-3) * 1.5)
    split = text.replace('"mode": "IIR"', '"split-channels": true')
    assert_response(load_text(split), left, biquad("peak", 200, 2, 6) * level(-3) * 1.5)


def test_a_matched_band_loads_quietly(load_text):
    bell = band(mode="RLC (MT)", frequency=100, q=1)
    chain = load_text(preset(bell, input_gain=-3))
    assert 20 * np.log10(abs(chain.response(100, 48000))) == pytest.approx(3, abs=0.001)
    assert not chain.notices


@pytest.mark.parametrize("split", [False, True])
def test_the_equalizer_of_early_pulseeffects_has_widths_in_hz(load_text, split):
    side = {"band0": {"type": "peak", "frequency": "900", "gain": "6", "width": "450"}}
    equalizer = {"state": "true", "num-bands": "1"} | ({"left": side} if split else side)
    chain = load_text(json.dumps({"output": {"equalizer": equalizer}}))
    assert_response(chain, BELL, BELL, within=0.002)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (preset(band(), decramp="x2"), "without its decramp it is up to 0.0 dB off"),
        (preset(band(frequency=15000), decramp="x4"), r"up to [1-3]\.\d dB off, near \d{5} Hz"),
        (preset(band(gain=50)), "line 12: the gain of the equalizer goes from -36 to 36, so 36"),
        (preset(band(slope="x5")), "the slope of the equalizer cannot be 'x5', so it is 'x1'"),
        (preset(band(), tilt=3), "left out 'tilt', unknown in the equalizer"),
        (preset(band(), bypass=True), "no plugin in it changes the sound"),
        ('{"output": {"blocklist": [], "plugins_order": []}}', "no plugin in it changes the sound"),
        (preset(band()).replace('[\n   "eq', '["gate#0", "eq'), "'gate#0', which is listed but"),
        (
            '{"output": {"maximizer": {"state": "true"}, "filter": {"state": "true"}}}',
            "there is no plugins_order",
        ),
    ],
)
def test_what_had_to_be_assumed_is_said(load_text, text, notice):
    assert re.search(notice, "\n".join(load_text(text).notices))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (preset(band(), plugins={"reverb#0": {}, "exciter#1": {}}), "'reverb#0', 'exciter#1'"),
        (preset(band(), band(mode="ABC (MT)")), "mode 'ABC \\(MT\\)' of the equalizer"),
        (preset(band(), band(mode="RLC")), "mode 'RLC' of the equalizer"),
        (preset(band(), band(type="Tilt")), "type 'Tilt' of the equalizer"),
        (
            preset(
                band(), plugins={"gate#0": {"input-gain": 3, "sidechain": {"input": "External"}}}
            ),
            "'External' of the gate's side chain",
        ),
        (preset(band(), plugins={"limiter#0": {"external-sidechain": True}}), "external-sidechain"),
        (preset(band(), plugins={"deesser#0": {"sc-listen": True}}), "sc-listen of the deesser"),
        (preset(band(), plugins={"convolver#0": {"kernel-name": "Hall"}}), "response 'Hall.irs'"),
    ],
)
def test_what_cannot_be_reproduced_is_named_or_skipped(load_text, text, named):
    with pytest.raises(PresetError, match=rf"line \d+: .*{named}"):
        load_text(text)
    assert_response(load_text(text, skip_unsupported=True), BELL)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (preset(band()).replace(": 6", ": 6,5"), "line 12: this is not valid JSON"),
        (preset(band()).replace('"gain"', '"gian"'), "no 'gain'; is 'gian' misspelt"),
        (preset(band(), num_bands=2), "no 'band1'"),
        ('{"name": "x"}', "not from EasyEffects"),
        ('{"output": {"level": 3}}', "not from EasyEffects"),
    ],
)
def test_errors(load_text, text, message):
    with pytest.raises(PresetError, match=message):
        load_text(text)


@pytest.mark.parametrize(
    ("output", "expected", "notice"),
    [
        (json.loads(preset(band(), bypass=True))["output"], 1, "left out those for input"),
        ({"plugins_order": [], "blocklist": []}, BELL, "those for input are read"),
    ],
)
def test_the_input_is_read_only_if_the_output_has_no_effects(load_text, output, expected, notice):
    chain = load_text(json.dumps({"input": json.loads(preset(band()))["output"], "output": output}))
    assert_response(chain, expected)
    assert notice in chain.notices[0]


@pytest.mark.parametrize("text", [preset(band(gain=None)), preset(band(), output_gain=None)])
def test_a_null_gain_is_not_zero(load_text, text):
    with pytest.raises(PresetError, match=r"line \d+: '(output-)?gain' is null"):
        load_text(text)
