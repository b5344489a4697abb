"""Changing the chain while it runs."""

import gc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from rtdsp import Bank, Chain, Fir, Gain, Peak, Processor, StageError, UnstableError
from tests.support import RATE, bank_reference, click_db, level_db, noise, peak_db, tone

BLOCK = 128


def with_changes(first, changes, samples):
    """`changes` maps a block's number to the chain that arrives before it."""
    processor, heard = Processor(first, RATE, 1), []
    for number, start in enumerate(range(0, len(samples), BLOCK)):
        if number in changes:
            processor.update(changes[number])
        heard.append(processor.process(samples[start : start + BLOCK]))
    return np.concatenate(heard)


def bass(db):
    return Chain([Bank(gains=[db, 0, 0, 0, 0, 0, 0])])


def bell(db):
    return Chain([Peak(freq=100, gain=db, q=2)])


@pytest.mark.parametrize("chain", [bass, bell])
@pytest.mark.parametrize("block", [200, 201, 202, 203])
def test_a_slider_jump_does_not_click(chain, block):
    heard = with_changes(chain(-12), {block: chain(12)}, tone(100, 1.5))
    assert click_db(heard) < -125
    assert level_db(heard[RATE:], 100) == pytest.approx(-12, abs=0.01)


@pytest.mark.parametrize("chain", [bass, bell])
def test_a_change_on_every_block_does_not_click_and_the_last_wins(chain):
    gains = np.random.default_rng(0).uniform(-12, 12, 300)
    heard = with_changes(chain(0), dict(enumerate(map(chain, gains), 40)), tone(100, 2))
    assert click_db(heard) < -120
    assert level_db(heard[-RATE // 2 :], 100) == pytest.approx(gains[-1] - 24, abs=0.01)


CHAINS = [
    Chain(),
    bass(12),
    Chain.parse("lowshelf freq=300 gain=-12", "notch freq=100 q=8", "gain db=6 invert=true"),
    Chain.parse("lowpass freq=9000 order=12"),
    Chain.parse("lowpass freq=150 order=12"),
    Chain.parse("delay ms=130", "peak freq=90 gain=6"),
    Chain.parse("fir shape=lowpass freq=500 length=8191"),
    Chain.parse("mix matrix=1;0.5", "delay ms=3 channels=2", "mix matrix=1,1"),
    Chain.parse("gain db=6", "limiter ceiling=-20"),
]


@pytest.mark.parametrize("after", range(len(CHAINS)))
@pytest.mark.parametrize("before", range(len(CHAINS)))
def test_any_chain_follows_any_other_without_a_click(before, after):
    samples = tone(100, 2)
    heard = with_changes(CHAINS[before], {150: CHAINS[after]}, samples)
    old, new = (Processor(CHAINS[n], RATE, 1).process(samples) for n in (before, after))
    assert click_db(heard, skip=140 * BLOCK) < -110
    assert peak_db(heard) < max(peak_db(old), peak_db(new), -24) + 3
    assert peak_db((heard - new)[-4000:]) < -100


def test_a_new_delay_is_filled_before_it_is_heard():
    heard = with_changes(Chain(), {100: Chain.parse("delay ms=200")}, tone(100, 1.5))
    assert np.abs(heard[: 441 * 150]).reshape(-1, 441).max(axis=1).min() > 0.06


def test_what_did_not_change_keeps_its_state():
    room = Fir(taps=noise(30000) * np.exp(-np.arange(30000) / 9000) / 30)
    hum = Chain.parse("notch freq=50 q=100").stages[0]
    samples = tone(50, 1) + noise(RATE)
    heard = with_changes(Chain([room, hum]), {200: Chain([room, hum, Gain(db=-20)])}, samples)
    steady = Processor(Chain([room, hum]), RATE, 1).process(samples)
    after_fade = 200 * BLOCK + 882
    assert peak_db(heard[after_fade:] - 0.1 * steady[after_fade:]) < -200


RUMBLE = "fir shape=highpass freq=30 length=8191"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ([RUMBLE], ["gain db=-12", RUMBLE, "lowshelf freq=900 gain=12"]),
        ([RUMBLE, "gain db=-20"], ["gain db=-20", RUMBLE]),
        (["delay ms=100"], ["gain db=-20", "delay ms=100", "gain db=20"]),
        (["bank gains=1,0,0,0,0,0,0"], ["gain db=-20", "bank gains=1,0,0,0,0,0,0", "gain db=20"]),
    ],
)
def test_gain_that_moves_across_an_unchanged_stage_makes_no_burst(before, after):
    heard = with_changes(Chain.parse(*before), {200: Chain.parse(*after)}, tone(100, 1.5))
    assert peak_db(heard[RATE // 2 :]) < peak_db(heard[-1000:]) + 0.1


def test_a_slider_and_its_headroom_on_either_side_of_a_long_delay_act_at_once():
    before, after = (
        Chain.parse(f"gain db={-db}", "delay ms=300", f"bank gains={db},0,0,0,0,0,0")
        for db in (3, 6)
    )
    heard = with_changes(before, {200: after}, tone(100, 1))
    assert peak_db(heard[200 * BLOCK + 882 :][:882]) == pytest.approx(-21, abs=0.01)


def test_a_notch_holds_while_a_delay_beside_it_changes():
    before, after = (Chain.parse(f"notch freq=100 q={30 + ms}", f"delay ms={ms}") for ms in (1, 2))
    assert peak_db(with_changes(before, {400: after}, tone(100, 2))[RATE:]) < -48


def test_the_bank_is_exact_as_soon_as_the_fade_ends():
    samples = noise(20000)
    heard = with_changes(bass(-12), {100: bass(12)}, samples)
    expected = bank_reference(samples, [12, 0, 0, 0, 0, 0, 0])
    assert peak_db((heard - expected)[100 * BLOCK + 882 :]) < -220


def test_a_narrow_band_keeps_its_boost_while_it_is_dragged():
    def narrow(db):
        return Chain([Peak(freq=25, gain=db, q=10)])

    drag = {1000 + 10 * step: narrow(12 + 0.01 * step) for step in range(60)}
    heard = with_changes(narrow(12), drag, tone(25, 4.5))
    assert level_db(heard[-RATE:], 25) > -12.1


def test_a_shelf_retuned_under_loud_treble_does_not_thump():
    before, after = (Chain.parse(f"highshelf freq=60 gain={db}") for db in (0.5, 6))
    heard = with_changes(before, {100: after}, tone(10000, 1, -12))
    assert peak_db(np.convolve(heard[9000:], np.hanning(101) / 50, "valid")) < -80


def test_what_a_filter_has_stored_does_not_meet_much_more_gain_after_it():
    shelf = "lowshelf freq=60 gain=12"
    before = Chain.parse("peak freq=100 gain=12", shelf, "highshelf freq=60 gain=-24")
    after = Chain.parse("gain db=-24", shelf, "lowshelf freq=60 gain=24")
    heard = with_changes(before, {172: after}, tone(100, 1))
    steady = max(peak_db(heard[20000:22000]), peak_db(heard[-2000:]))
    assert peak_db(heard[22000:]) < steady + 1


def test_an_update_before_any_sound_needs_no_fade():
    processor = Processor(Chain(), RATE, 1)
    processor.update(Chain([Gain(db=20)]))
    assert processor.process(np.ones(1)) == pytest.approx(10)


@pytest.mark.parametrize(
    ("stage", "error"),
    [
        ("coefficients b=1 a=1,-1.01", UnstableError),
        ("mix matrix=1;1", StageError),
        ("mix matrix=1,1", StageError),
        ("fir file=missing.wav", StageError),
    ],
)
def test_a_refused_update_leaves_the_sound_alone(stage, error):
    processor, samples = Processor(bass(6), RATE, 1), noise(4000)
    first = processor.process(samples[:2000])
    with pytest.raises(error):
        processor.update(Chain.parse(stage))
    heard = np.concatenate([first, processor.process(samples[2000:])])
    assert np.array_equal(heard, Processor(bass(6), RATE, 1).process(samples))
    assert processor.chain == bass(6)


def test_updates_from_another_thread_race_safely():
    processor, samples = Processor(Chain(), RATE, 1), tone(100, 2)
    processor.process(samples)

    def change():
        for turn in range(300):
            processor.update([bass, bell][turn % 2](turn % 25 - 12))

    worst = -300
    with ThreadPoolExecutor() as threads:
        changing = threads.submit(change)
        while not changing.done():
            worst = max(worst, click_db(processor.process(samples)))
            gc.collect(0)
    changing.result()
    assert -300 < worst < -120
    processor.process(samples)
    assert level_db(processor.process(samples), 100) == pytest.approx(-12, abs=0.01)


@pytest.mark.parametrize("edit", ["retune two", "insert", "remove", "append"])
def test_a_long_chain_keeps_the_sound_in_what_did_not_change(edit):
    stages = ["delay samples=100", "gain db=0.01"] * 60
    edited = {
        "retune two": [stages[0], "gain db=0.02", *stages[2:-1], "gain db=0"],
        "insert": [*stages[:61], "mix matrix=1.000001", *stages[61:]],
        "remove": [*stages[:61], *stages[62:]],
        "append": [*stages, "mix matrix=1.000001"],
    }[edit]
    processor, steady = Processor(Chain.parse(*stages), RATE, 1), np.ones(7000)
    level = processor.process(steady)[-1]
    processor.update(Chain.parse(*edited))
    assert processor.process(steady) == pytest.approx(level, rel=0.002)
    assert processor.process(steady)[-1] == pytest.approx(
        abs(Chain.parse(*edited).response(0, RATE, 1)[0])
    )
