import numpy as np
import pytest

from rtdsp import Chain
from rtdsp.microphone.howl import Howl
from rtdsp.microphone.howl_notches import HowlNotches

MINE = Chain.parse("gain db=3", "peak freq=1000 gain=-5 q=2")


def howls(*pitches):
    return [Howl(hz, certain=True) for hz in pitches]


def wait(notches, chain, start, stop):
    for now in range(start, stop):
        chain = notches.revise(chain, [], now)
    return chain


def test_a_lasting_howl_deepens_its_notch_but_only_so_far():
    notches, chain, gains = HowlNotches(), MINE, []
    for now in np.arange(0, 4, 0.1):
        chain = notches.revise(chain, howls(1000), now)
        assert chain.stages[:-1] == MINE.stages
        gains.append(chain.stages[-1].gain)
    assert gains[:4] == [-8, -8, -8, -10]
    assert gains[-1] == min(gains) == -18


def test_a_notch_is_held_for_a_minute_and_then_let_go_gently():
    notches = HowlNotches()
    notched = notches.revise(MINE, howls(440), 0)
    assert wait(notches, notched, 0, 60) is notched
    lifting = wait(notches, notched, 60, 66)
    assert lifting.stages[-1].gain == -6
    assert wait(notches, lifting, 66, 90) == MINE


def test_a_notch_that_was_still_needed_returns_and_stays_longer():
    notches = HowlNotches()
    notched = notches.revise(MINE, howls(440), 0)
    restored = notches.revise(wait(notches, notched, 0, 70), howls(440), 70)
    assert restored == notched
    assert wait(notches, restored, 70, 300) is restored


def test_sixteen_notches_cover_any_number_of_howls():
    notches, chain = HowlNotches(), MINE
    pitches = 2 ** np.random.default_rng(0).uniform(7, 13, 60)
    for now, hz in enumerate(pitches):
        chain = notches.revise(chain, howls(hz), now / 2)
        assert len(chain) <= len(MINE) + 16
    assert len(notches.held(chain)) == 16
    assert np.abs(Chain(notches.held(chain)).response(pitches)).max() < 10 ** (-3 / 20)


@pytest.mark.parametrize("change", [{"gain": -12}, {"enabled": False}])
def test_an_edited_notch_is_the_users_for_good(change):
    notches = HowlNotches()
    first, second = notches.revise(Chain(), howls(440, 3000), 0)
    edited = first.replace(**change)
    assert wait(notches, Chain([second, edited]), 0, 100) == Chain([edited])


def test_another_preset_gets_new_notches_and_none_of_the_old():
    notches = HowlNotches()
    notches.revise(Chain(), howls(440, 3000), 0)
    other = Chain(MINE, name="other")
    chain = notches.revise(other, howls(440), 1)
    assert (chain.name, [stage.freq for stage in chain.stages[2:]]) == ("other", [440])
