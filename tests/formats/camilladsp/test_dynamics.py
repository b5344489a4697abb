"""CamillaDSP's compressor, gate and clipper, against their definitions, sample by sample."""

import numpy as np
import pytest
import yaml

import rtdsp
from rtdsp import Chain, PresetError, Processor
from rtdsp.formats.export import export
from tests.support import RATE, in_blocks, level_db, music, peak_db, tone

SHARED = "channels: 2, attack: 0.005, release: 0.05"
COMPRESSOR = f"{SHARED}, threshold: -35, factor: 4, makeup_gain: 12, clip_limit: -15"
GATE = f"{SHARED}, threshold: -22, attenuation: 20, monitor_channels: [], process_channels: null"
CASES = [
    ("Compressor", COMPRESSOR),
    ("Compressor", COMPRESSOR + ", soft_clip: true, monitor_channels: [0], process_channels: [1]"),
    ("NoiseGate", GATE),
]


def config(kind, parameters):
    processor = f"{{type: {kind}, parameters: {{{parameters}}}}}"
    return f"processors: {{p: {processor}}}\npipeline: [{{type: Processor, name: p}}]"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (config("Compressor", f"{COMPRESSOR}, attack_unit: ms"), "'attack_unit' of a .* after"),
        ("filters: {g: {type: Gain, parameters: {gain: 1}}}\npipeline: []", "pipeline is empty"),
    ],
)
def test_a_refusal_names_its_cause(load_text, text, said):
    with pytest.raises(PresetError, match=said):
        load_text(text)


def clipped(samples, db, soft):
    limit = 10 ** (db / 20)
    held = np.clip(samples / limit, -1.5, 1.5)
    return limit * (held - held**3 / 6.75 if soft else held.clip(-1, 1))


def by_definition(samples, parameters):
    p = parameters
    heard, turned = (p.get(f"{key}_channels") or [0, 1] for key in ("monitor", "process"))
    level, levels = 0.0 if "attenuation" in p else -100.0, []
    attack, release = (float(np.exp(-1 / RATE / p[key])) for key in ("attack", "release"))
    for db in (20 * np.log10(np.abs(samples[:, heard].sum(axis=1)) + 1e-9)).tolist():
        level = db + (attack if db >= level else release) * (level - db)
        levels.append(level)
    over = np.array(levels)[:, np.newaxis] - p["threshold"]
    if "attenuation" in p:
        gain = np.where(over < 0, -p["attenuation"], 0)
    else:
        gain = p["makeup_gain"] - np.maximum(over, 0) * (1 - 1 / p["factor"])
    result = samples.copy()
    result[:, turned] *= 10 ** (gain / 20)
    if "clip_limit" in p:
        result[:, turned] = clipped(result[:, turned], p["clip_limit"], p.get("soft_clip"))
    return result


@pytest.mark.parametrize(("kind", "parameters"), CASES)
def test_processors(load_text, kind, parameters):
    chain, samples = load_text(config(kind, parameters)), music(1) * np.linspace([1, 1], 0, RATE)
    expected = by_definition(samples, yaml.safe_load(f"{{{parameters}}}"))
    assert peak_db(expected - samples) > -30
    assert peak_db(in_blocks(Processor(chain, RATE, 2), samples, [1, 700]) - expected) < -110
    assert not chain.notices


@pytest.mark.parametrize("soft", [False, True])
def test_its_limiter_is_a_clipper(load_text, soft):
    chain = load_text(
        f"filters: {{f: {{type: Limiter, parameters: {{clip_limit: -6, soft_clip: {soft}}}}}}}\n"
        "pipeline: [{type: Filter, channels: [1], names: [f]}]"
    )
    ramp = np.linspace(-2, 2, 999)
    result = Processor(chain, RATE, 2).process(np.c_[ramp, ramp])
    np.testing.assert_allclose(result, np.c_[ramp, clipped(ramp, -6, soft)], atol=1e-12)


@pytest.mark.parametrize(("kind", "parameters"), CASES)
def test_they_are_written_back_exactly(load_text, tmp_path, kind, parameters):
    chain = load_text(config(kind, parameters))
    assert export(chain, tmp_path / "out.yml") == ()
    assert rtdsp.load(tmp_path / "out.yml").stages == chain.stages


@pytest.mark.parametrize(
    "text",
    [
        "compressor threshold=-30 makeup=3",
        "compressor threshold=-30 detector=rms link=false attack=50",
        "gate threshold=-10 range=20 ratio=100",
        "gate threshold=-14 range=20",
    ],
)
def test_our_own_are_written_to_treat_a_steady_tone_alike(tmp_path, text):
    chain, samples = Chain.parse(text), np.outer(tone(1001, 1, -12), [1, 1])
    assert "approximated" in export(chain, tmp_path / "out.yml")[0]
    ours, theirs = (
        level_db(Processor(each, RATE, 2).process(samples)[-5000:, 0], 1001)
        for each in (chain, rtdsp.load(tmp_path / "out.yml"))
    )
    assert theirs == pytest.approx(ours, abs=0.1)


@pytest.mark.parametrize("text", ["limiter", "deesser", "compressor mix=0.5", "gate lookahead=2"])
def test_what_it_has_no_processor_for_is_refused(tmp_path, text):
    with pytest.raises(PresetError, match=f"cannot hold the {text.split()[0]}"):
        export(Chain.parse(text), tmp_path / "out.yml")


def test_a_new_compressor_lets_no_burst_through():
    processor, samples = Processor(Chain(), RATE, 1), tone(1000, 0.2, -6)
    processor.process(samples)
    processor.update(Chain.parse("camilla-compressor threshold=-40 ratio=20 makeup=30 attack=200"))
    assert peak_db(processor.process(samples)) < 0


def test_a_closed_gate_stays_closed_when_its_channels_change():
    before, after = (Chain.parse(f"camilla-gate release=200 channels={c}") for c in ("1", "1,2"))
    processor, noise = Processor(before, RATE, 2), np.outer(tone(1000, 1, -60), [1, 1])
    processor.process(noise)
    processor.update(after)
    assert peak_db(processor.process(noise)[:, 0]) == pytest.approx(-80, abs=0.01)


def test_a_change_keeps_the_level():
    before, after = (Chain.parse(f"camilla-compressor attack=900 ratio={r}") for r in (4, 4.01))
    processor, samples = Processor(before, RATE, 1), tone(1000, 3, -3)
    settled = processor.process(samples)
    processor.update(after)
    assert peak_db(processor.process(samples[:4410])) < peak_db(settled[-441:]) + 0.1 < -10
