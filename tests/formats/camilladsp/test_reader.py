import json

import numpy as np
import pytest
import soundfile
import yaml
from scipy import signal

from rtdsp import Gain, Peak, PresetError
from tests.formats.references import (
    HZ,
    RATE,
    assert_response,
    biquad,
    delay,
    level,
    q_of_octaves,
    q_of_slope,
    s_at,
)

CONFIG = """\
title: Mine
devices: {samplerate: 48000, capture: {channels: 2}}
filters:
  bell:
    type: Biquad
    parameters:
      type: Peaking
      freq: 1200
      gain: -3.5
      q: 2
  unused: {type: Reverb}
pipeline:
  - {type: Filter, channel: 0, names: [bell]}
  - {type: Filter, channel: 1, names: [bell]}
"""
BELL = Peak(freq=1200, gain=-3.5, q=2)
S, HALF = s_at(900), level(4)


def only(kind, parameters):
    filters = f"filters: {{f: {{type: {kind}, parameters: {{{parameters}}}}}}}"
    return f"devices: {{samplerate: 48000}}\n{filters}\npipeline: [{{type: Filter, names: [f]}}]"


def butterworth(order, shape):
    return signal.sosfreqz(signal.butter(order, 900, shape, fs=RATE, output="sos"), HZ, fs=RATE)[1]


def resonance(s, q):
    return s * s + s / q + 1


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ("Peaking, gain: 8, bandwidth: 2", biquad("peak", 900, q_of_octaves(2, 900), 8)),
        ("Bandpass, bandwidth: 2", biquad("bandpass", 900, q_of_octaves(2, 900))),
        ("Lowshelf, gain: 8, slope: 6", biquad("lowshelf", 900, q_of_slope(0.5, 8), 8)),
        ("Highshelf, gain: 8, q: 1", biquad("highshelf", 900, 1, 8)),
        *((f"{s.title()}, q: 2", biquad(s, 900, 2)) for s in ("notch", "allpass", "highpass")),
        ("LowpassFO", 1 / (S + 1)),
        ("HighpassFO", S / (S + 1)),
        ("AllpassFO", (1 - S) / (S + 1)),
        ("LowshelfFO, gain: 8", (S + HALF) / (S + 1 / HALF)),
        ("HighshelfFO, gain: 8", (S * HALF + 1) / (S / HALF + 1)),
    ],
)
def test_biquads_at_a_frequency(load_text, parameters, expected):
    assert_response(load_text(only("Biquad", f"freq: 900, type: {parameters}")), expected)


@pytest.mark.parametrize(
    ("kind", "parameters", "expected"),
    [
        (
            "Biquad",
            "type: Free, b0: 1, b1: 0, b2: 2, a1: -5e-1, a2: 0",
            (1 + 2 * delay(2)) / (1 - delay(1) / 2),
        ),
        (
            "Biquad",
            "type: GeneralNotch, freq_z: 9000, freq_p: 900, q_p: 2, normalize_at_dc: true",
            (s_at(9000) ** 2 + 1) / resonance(S, 2),
        ),
        (
            "Biquad",
            "type: LinkwitzTransform, freq_act: 90, q_act: 1.2, freq_target: 30, q_target: 0.7",
            9 * resonance(s_at(60) * 60 / 90, 1.2) / resonance(s_at(60) * 60 / 30, 0.7),
        ),
        ("BiquadCombo", "type: ButterworthHighpass, freq: 900, order: 3", butterworth(3, "high")),
        (
            "BiquadCombo",
            "type: LinkwitzRileyLowpass, freq: 900, order: 4",
            butterworth(2, "low") ** 2,
        ),
        (
            "BiquadCombo",
            "type: LinkwitzRileyHighpass, freq: 900, order: 2",
            butterworth(1, "high") ** 2,
        ),
        (
            "BiquadCombo",
            "type: Tilt, gain: 6",
            biquad("lowshelf", 110, 0.35, -3) * biquad("highshelf", 3500, 0.35, 3),
        ),
        (
            "BiquadCombo",
            "type: GraphicEqualizer, freq_min: 100, freq_max: 1600, gains: [0, 5]",
            biquad("peak", 800, q_of_octaves(2, 800), 5),
        ),
        (
            "BiquadCombo",
            "type: FivePointPeq, fls: 90, gls: 2, qls: 1, fp1: 200, gp1: 3, qp1: 2, fp2: 1, gp2: 1,"
            " qp2: 0, fp3: 500, gp3: 0, qp3: 1, fhs: 9000, ghs: 4, qhs: 1",
            biquad("lowshelf", 90, 1, 2)
            * biquad("peak", 200, 2, 3)
            * biquad("highshelf", 9e3, 1, 4),
        ),
        ("Loudness", "reference_level: -25, fader: Aux1", 1),
        (
            "Loudness",
            "reference_level: 10, low_boost: 6, attenuate_mid: true",
            biquad("lowshelf", 70, 0.5**0.5, 3) * biquad("highshelf", 3500, 0.5**0.5, 5) / level(5),
        ),
        ("Gain", "gain: -6, inverted: true, scale: null", -level(-6)),
        ("Gain", "gain: -0.5, scale: linear", -0.5),
        ("Gain", "gain: 3, mute: true", 0),
        ("Delay", "delay: 1.01", delay(48)),
        ("Delay", "delay: 343, unit: mm", delay(48)),
        ("Delay", "delay: 500, unit: us", delay(24)),
        ("Delay", "delay: 7, unit: samples", delay(7)),
        ("DiffEq", "a: [2, 1], b: []", 1 / (2 + delay(1))),
        ("Conv", "type: Values, values: [0, 0.5]", delay(1) / 2),
    ],
)
def test_other_filters(load_text, kind, parameters, expected):
    assert_response(load_text(only(kind, parameters)), expected)


def test_samples_keep_their_time_at_another_rate(load_text):
    chain = load_text(only("Delay", "delay: 20, unit: samples").replace("48000", "96000"))
    assert_response(chain, delay(10))


@pytest.mark.parametrize(
    ("data", "settings"),
    [
        (b"skip\n0.5\n-0.25\n9\n", "format: TEXT, skip_bytes_lines: 1, read_bytes_lines: 2"),
        (b"0.5\n-0.25\n", "format: null"),
        (b"xx\0\x40\0\xe0", "format: S16_LE, skip_bytes_lines: 2"),
        (b"\0\0\x40\0\0\xe0", "format: S24LE3"),
        (b"\0\0\x40\0\0\0\xe0\0", "format: S24LE"),
        (np.array([0.5, -0.25], "<f4").tobytes(), "format: FLOAT32LE"),
    ],
)
def test_raw_responses(load_text, tmp_path, data, settings):
    (tmp_path / "ir_48000.raw").write_bytes(data)
    chain = load_text(only("Conv", f"type: Raw, filename: ir_$samplerate$.raw, {settings}"))
    assert_response(chain, 0.5 - 0.25 * delay(1))


@pytest.mark.parametrize("settings", ["", ", skip_bytes_lines: 1", ", format: TEXT"])
def test_raw_samples_without_their_format(load_text, tmp_path, settings):
    (tmp_path / "t.raw").write_bytes(b"\n" + np.linspace(1, 0, 64, dtype="<f4").tobytes())
    with pytest.raises(PresetError, match=r"t\.raw is not text, and .*'format'.* such as F32_LE$"):
        load_text(only("Conv", f"type: Raw, filename: t.raw{settings}"))


@pytest.mark.parametrize(
    ("kind", "parameters"),
    [("Gain", "gain: null"), ("Gain", "gain: "), ("Biquad", "type: Peaking, freq: 1, gain: ~")],
)
def test_a_null_gain_is_not_zero(load_text, kind, parameters):
    with pytest.raises(PresetError, match="'gain' is null or empty"):
        load_text(only(kind, parameters))


def test_one_channel_of_a_wav(load_text, tmp_path):
    soundfile.write(tmp_path / "ir.wav", np.array([[0.5, 0.25]]), RATE, "FLOAT")
    assert_response(load_text(only("Conv", "type: Wav, filename: ir.wav")), 0.5, 0.5)
    assert_response(load_text(only("Conv", "type: Wav, filename: ir.wav, channel: 1")), 0.25, 0.25)
    with pytest.raises(PresetError, match="has 2 channels"):
        load_text(only("Conv", "type: Wav, filename: ir.wav, channel: 2"))


@pytest.mark.parametrize(
    "text",
    [
        CONFIG,
        CONFIG.upper(),
        "```yaml\n" + CONFIG.replace(": ", ":\u00a0") + "```\n",
        CONFIG.replace("  ", "\t").replace("-3.5", "−3,5").replace("1200", "1.2 kHz"),
        CONFIG.replace("  bell:", "  x: &x {q: 2}\n  bell:").replace("q: 2\n", "<<: *x\n"),
        json.dumps(yaml.safe_load(CONFIG), indent="\t"),
    ],
)
def test_the_same_filters_on_every_channel_are_one_stage(load_text, text):
    chain = load_text(text)
    assert (chain.name.lower(), chain.stages) == ("mine", (BELL,))


@pytest.mark.parametrize(
    ("selection", "times"),
    [("channels: [1]", 1), ("channels: []", 0), ("channels: null", 1), ("bypassed: true", 0)],
)
def test_selections(load_text, selection, times):
    bell = biquad("peak", 1200, 2, -3.5)
    left = bell ** (2 if "null" in selection else 1)
    assert_response(load_text(CONFIG.replace("channel: 1", selection)), left, bell**times)


def test_a_mixer(load_text):
    chain = load_text(
        CONFIG.replace("channel: 1", "channels: []")
        + """  - {type: Mixer, name: up}
mixers:
  up:
    channels: {in: 2, out: 4}
    mapping:
      - {dest: 0, sources: [{channel: 1, gain: -6}, {channel: 0, inverted: true}]}
      - {dest: 1, sources: [{channel: 1, gain: 0.5, scale: linear}, {channel: 0, mute: true}]}
      - {dest: 3, sources: [{channel: 1}, {channel: 1}]}
      - {dest: 2, mute: true, sources: [{channel: 0}]}"""
    )
    assert_response(chain, level(-6) - biquad("peak", 1200, 2, -3.5), 0.5, 0, 2, inputs=2)


def test_what_we_lack_is_named_or_skipped(load_text):
    text = CONFIG.replace("[bell]", "[unused, bell]") + (
        "  - {type: Processor, name: squeeze}\nprocessors: {squeeze: {type: RACE}}"
    )
    with pytest.raises(PresetError, match=r"line 11: .*'Reverb' filter 'unused'.*\nNor: .*'RACE'"):
        load_text(text)
    chain = load_text(text, skip_unsupported=True)
    assert chain.stages == (BELL,)
    assert "line 16: skipped" in chain.notices[1]
    assert "'RACE'" in chain.notices[1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("freq:", "frq:", "line 8: .*did you mean 'freq'"),
        ("Peaking", "Peeking", "line 7: .*did you mean 'peaking'"),
        ("-3.5", "loud", "line 9: .*not a number"),
        ("q: 2", "q: 2\n      q: 3", "line 11: .*given twice"),
        ("1, names: [bell]", "1, names: [bel]", "line 14: .*did you mean 'bell'"),
        ("channel: 1", "channel: 2", "line 14: .*from 0 to 1"),
        ("channel: 1", "chanel: 1", "line 14: .*did you mean 'channel'"),
        ("q: 2", "q: [2", "line 1.: this is not valid YAML"),
        (CONFIG[CONFIG.index("pipeline") :], "", "no pipeline"),
        ("title: Mine", "title: " + "[" * 99, "nested more than 50"),
    ],
)
def test_errors(load_text, old, new, message):
    with pytest.raises(PresetError, match=message):
        load_text(CONFIG.replace(old, new))


def test_aliases_cannot_multiply_without_end(load_text):
    rows = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    with pytest.raises(PresetError, match="counting aliases"):
        load_text("\n".join(["a0: &a0 x", *rows, CONFIG]))


@pytest.mark.parametrize(
    ("kind", "notice"),
    [("Volume", "at 0 dB"), ("Dither, parameters: {type: Shibata441, bits: 16}", "to 16 bits")],
)
def test_volume_and_dither_are_left_to_the_output(load_text, kind, notice):
    text = only("Gain", "gain: 1").replace("{f:", f"{{v: {{type: {kind}}}, f:")
    chain = load_text(text.replace("[f]", "[v, f]"))
    assert chain.stages == (Gain(db=1),)
    assert notice in chain.notices[0]
    assert load_text(text.replace("[f]", "[v]")).stages == (Gain(),)


def test_a_wav_is_played_at_the_configurations_rate(load_text, tmp_path):
    (tmp_path / "coeffs").mkdir()
    (tmp_path / "configs").mkdir()
    soundfile.write(tmp_path / "coeffs/ir.wav", [0.5, 0.25], 96000, "FLOAT")
    chain = load_text(only("Conv", "type: Wav, filename: /home/pi/ir.wav"), "configs/room.yml")
    assert_response(chain, 0.5 + 0.25 * delay(1))
    assert "coeffs" in chain.notices[0]
    assert "says 96000 Hz" in chain.notices[1]


FRAGMENT = CONFIG[CONFIG.index("filters") : CONFIG.index("  unused")]


@pytest.mark.parametrize(
    "text", [FRAGMENT, FRAGMENT.removeprefix("filters:"), json.dumps(yaml.safe_load(FRAGMENT))]
)
def test_filters_alone_are_applied_in_order(load_text, text):
    chain = load_text(text)
    assert chain.stages == (BELL,)
    assert "no pipeline" in chain.notices[0]


def test_filters_alone_for_two_channels_are_refused(load_text):
    left, right = (FRAGMENT.replace("bell", name) for name in ("Left_1", "Right_1"))
    with pytest.raises(PresetError, match="which channel"):
        load_text(left + right.removeprefix("filters:"))
