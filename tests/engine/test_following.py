"""`follower`, `calf-deesser` and `autogain` in the engine.

tests/formats/easyeffects compares their sound with the real plug-ins'.
"""

import numpy as np
import pytest

from rtdsp import Chain, Processor, StageError
from rtdsp.chain.metered import metered_stages

RATE = 16000
NOISE = np.random.default_rng(0).uniform(-0.5, 0.5, (RATE, 3)) * np.hanning(RATE)[:, np.newaxis]
STAGES = [
    "follower action=lift span=20 source=own lookahead=2",
    "follower action=gate threshold=-20 hysteresis=3 detector=mean key_highpass=200",
    "follower feedback=true threshold=-30 detector=lowpass source=side-middle",
    "follower crossovers=200,2k threshold=-40 makeup=0,3,6 lookahead=0,1,2",
    "follower crossovers=200,2k threshold=-40 split=lr8",
    "calf-deesser split=true freq=3k threshold=-40",
    "autogain mute=true silence=-30",
    "autogain pause=-25 target=-5 ceiling=-9",
]


def tone(db, seconds):
    """A square wave, so that every detector reads the same level."""
    wave = 10 ** (db / 20) * np.where(np.arange(round(seconds * RATE)) % 16 < 8, 1, -1)
    return np.column_stack([wave, wave])


def level(samples):
    return 10 * np.log10(np.mean(samples**2))


@pytest.mark.parametrize("stage", STAGES)
def test_the_sound_does_not_depend_on_the_blocks(stage):
    chain = Chain.parse(stage)
    whole, pieces = Processor(chain, RATE, 3).process(NOISE), Processor(chain, RATE, 3)
    blocks = np.split(NOISE, [1, 8, 300, 301, 5000, 5257])
    np.testing.assert_array_equal(np.vstack([pieces.process(each) for each in blocks]), whole)
    assert np.abs(whole - NOISE).max() > 0.01


@pytest.mark.parametrize("stage", STAGES)
def test_other_channels_are_only_delayed_and_one_alone_plays(stage):
    processor = Processor(Chain.parse(f"{stage} channels=3"), RATE, 3)
    sound, late = processor.process(NOISE), processor.latency
    np.testing.assert_array_equal(sound[late:, :2], NOISE[: RATE - late, :2])
    alone = Processor(Chain.parse(stage), RATE, 1).process(NOISE[:, 2:].copy())
    np.testing.assert_allclose(sound[:, 2:], alone, atol=1e-12)


@pytest.mark.parametrize("action", ["compress", "lift", "expand", "boost", "gate", "duck"])
@pytest.mark.parametrize("db", [-50, -33, -27, -10])
def test_a_steady_level_meets_the_curve_that_is_drawn(action, db):
    chain = Chain.parse(f"follower action={action} threshold=-30 ratio=2 range=15 span=12 makeup=2")
    sound = Processor(chain, RATE).process(tone(db, 0.4))
    (metered,) = metered_stages(chain, RATE, 2)
    assert level(sound[-160:]) == pytest.approx(db + metered.gains_db([db])[0, 0], abs=0.01)


def test_shelves_at_rest_leave_the_sound_alone():
    chain = Chain.parse("follower crossovers=100,1k,5k ratio=1")
    np.testing.assert_allclose(Processor(chain, RATE, 3).process(NOISE), NOISE, atol=1e-12)


def test_a_lift_that_comes_in_on_loud_sound_lets_no_burst_through():
    processor = Processor(Chain([]), RATE)
    processor.process(tone(-10, 0.1))
    processor.update(Chain.parse("follower action=lift threshold=-20 attack=500 window=250"))
    assert np.abs(processor.process(tone(-10, 0.5))).max() < 10 ** (-9 / 20)


@pytest.mark.parametrize(
    ("stage", "change"),
    [("follower threshold=-40 attack=300", "release=99"), ("autogain target=-30", "history=14")],
)
def test_turning_a_knob_does_not_start_it_afresh(stage, change):
    changed, unchanged = (Processor(Chain.parse(stage), RATE) for _ in range(2))
    for processor in changed, unchanged:
        processor.process(tone(-10, 1))
    changed.update(Chain.parse(f"{stage} {change}"))
    np.testing.assert_allclose(
        changed.process(tone(-10, 0.2)), unchanged.process(tone(-10, 0.2)), rtol=1e-3
    )


@pytest.mark.parametrize(("db", "expected"), [(-6, -20), (-40, -20), (-65, -29), (-80, -80)])
def test_autogain_reaches_its_target_within_its_range_and_leaves_silence(db, expected):
    """At 1 kHz on two channels, a sine's peak level is its loudness."""
    sine = 10 ** (db / 20) * np.sin(2 * np.pi * 1000 * np.arange(7 * RATE) / RATE)
    sound = Processor(Chain.parse("autogain target=-20"), RATE).process(np.column_stack([sine] * 2))
    assert level(sound[-160:]) + 3.01 == pytest.approx(expected, abs=0.1)


def test_the_boost_for_a_quiet_opening_does_not_take_what_follows_past_full_scale():
    sound = Processor(Chain.parse("autogain"), RATE).process(np.vstack([tone(-50, 2), tone(-6, 1)]))
    assert level(sound[2 * RATE - 160 : 2 * RATE]) > -30
    assert np.abs(sound).max() <= 1


def sine(db, seconds):
    """At 1 kHz on two channels, a sine's peak level is its loudness."""
    wave = 10 ** (db / 20) * np.sin(2 * np.pi * 1000 * np.arange(round(seconds * RATE)) / RATE)
    return np.column_stack([wave, wave])


@pytest.mark.parametrize("noise_db", [-300, -65, -54])
@pytest.mark.parametrize("seconds", [0.31, 20.007])
@pytest.mark.parametrize("db", [-35, -10])
def test_autogain_holds_its_gain_through_a_pause(db, seconds, noise_db):
    """The loudest noise is at about -48 LUFS, only 3 LU below the threshold."""
    parts = [sine(-300, 2.013), sine(db, 4), sine(-300, seconds), sine(db, 2)]
    played = np.vstack(parts)
    played += np.random.default_rng(0).normal(0, 10 ** (noise_db / 20), played.shape)
    sound = Processor(Chain.parse("autogain target=-20 pause=-45"), RATE).process(played)
    gains = 20 * np.log10(sound[:, 0] / played[:, 0])
    opening, settled = len(parts[0]), len(parts[0]) + 3 * RATE
    assert not gains[:opening].any()
    assert gains.max() < max(-20 - db, 0) + 0.4
    np.testing.assert_allclose(gains[settled:], -20 - db, atol=0.4)


def test_autogain_follows_a_quieter_sound_after_a_pause_and_still_mutes_silence():
    played = np.vstack([sine(-15, 3), sine(-80, 2), sine(-40, 8)])
    chain = Chain.parse("autogain target=-20LUFS pause=-45 history=3 mute=true")
    sound = Processor(chain, RATE).process(played)
    assert level(sound[4 * RATE : 5 * RATE]) < -200
    assert level(sound[-160:]) + 3.01 == pytest.approx(-20, abs=0.1)


@pytest.mark.parametrize(("ceiling", "peak"), [(-1, -1), (-12, -12), (0, 3), (6, 6)])
def test_autogain_keeps_every_sample_under_a_negative_ceiling(ceiling, peak):
    """From 0 up, a ceiling only takes back the boost, as it does in stored presets."""
    played = np.vstack([sine(-30, 3), sine(3, 0.01), sine(-30, 6)])
    sound = Processor(Chain.parse(f"autogain target=-6 ceiling={ceiling}"), RATE).process(played)
    assert 20 * np.log10(np.abs(sound).max()) == pytest.approx(peak, abs=1e-9)
    if ceiling == -12:  # It comes as near to its target as it may, and the sine stays whole.
        np.testing.assert_allclose(sound[-160:], sine(-12, 0.01), atol=1e-4)


@pytest.mark.parametrize(
    "stage",
    ["gate range={}20", "gate hysteresis={}6", "deesser range={}6", "dynamic freq=1k range={}6"],
)
def test_a_reduction_may_be_written_with_either_sign(stage):
    assert Chain.parse(stage.format("-")).stages == Chain.parse(stage.format("")).stages


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        ("follower ratio=2,3", "ratio has 2 values"),
        ("follower crossovers=2k,1k", "must rise"),
        ("follower crossovers=1k feedback=true", "remove feedback"),
        ("autogain weights=0,0,0", "all 0"),
    ],
)
def test_keys_that_do_not_go_together(stage, message):
    with pytest.raises(StageError, match=message):
        Chain.parse(stage)
