import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from rtdsp.chain.chain import Chain, realize
from rtdsp.chain.stages.equalizers import Graphic
from rtdsp.design.eq.graphic import STANDARD_CENTERS
from rtdsp.engine.processor import Processor
from tests.support import RATE, level_db, tone

UNEVEN = (60, 170, 310, 600, 1000, 3000, 6000, 12000, 14000, 16000)


def levels(stage, hz, rate=RATE):
    sos = realize(Chain([stage]), rate).steps[0].sos
    return 20 * np.log10(abs(signal.sosfreqz(sos, np.ravel(hz), fs=rate)[1])).reshape(np.shape(hz))


def errors(gains, centers, rate=RATE):
    """The worst at a center, and the worst between equal neighbours."""
    gains = np.array(gains, dtype=float)
    hz = np.geomspace(centers[:-1], centers[1:], 13, axis=1)
    db = levels(Graphic(gains=gains, centers=centers), hz, rate)
    between = abs(db - gains[1:, None])[np.diff(gains) == 0].max(initial=0)
    return abs(np.append(db[:, 0], db[-1, -1]) - gains).max(), between


def sliders(count, reach):
    one = st.sampled_from([-reach, 0, reach]) | st.floats(-reach, reach)
    return st.lists(one, min_size=count, max_size=count)


@pytest.mark.parametrize("count", [7, 10])
def test_every_extreme_setting(count):
    # Turning every slider over only inverts the filter, so the first may stay up.
    settings = itertools.product([12], *[(-12, 12)] * (count - 1))
    at_centers, between = np.max([errors(g, STANDARD_CENTERS[count]) for g in settings], axis=0)
    assert at_centers < 1e-4
    assert between < 0.8


@pytest.mark.parametrize("centers", [*STANDARD_CENTERS.values(), UNEVEN], ids=len)
@given(data=st.data(), rate=st.sampled_from([44100, 48000, 96000]))
def test_any_setting_within_12_db(centers, data, rate):
    at_centers, between = errors(data.draw(sliders(len(centers), 12)), centers, rate)
    assert at_centers < 1e-4
    assert between < (1.5 if centers is UNEVEN else 0.9)


@given(sliders(31, 24))
def test_the_full_travel_is_stable_and_exact_at_the_centers(gains):
    assert errors(gains, STANDARD_CENTERS[31])[0] < 0.05


@pytest.mark.parametrize("reach", [12, 24])
def test_a_small_move_makes_a_small_change(reach):
    random, hz = np.random.default_rng(0), np.geomspace(10, 22000, 200)
    for _ in range(15):
        gains = random.choice([-reach, reach], 31).astype(float)
        before = levels(Graphic(gains=gains), hz)
        gains[random.integers(31)] *= 1 - 0.1 / reach
        assert abs(levels(Graphic(gains=gains), hz) - before).max() < 0.3


def test_tones_come_out_at_their_sliders():
    gains, centers = [12, -12, 12, -12, 12, -12, 12], STANDARD_CENTERS[7]
    played = sum(tone(center, 2) for center in centers)
    heard = Processor(Chain([Graphic(gains=gains)]), RATE, 1).process(played)[RATE:]
    assert [level_db(heard, center) + 24 for center in centers] == pytest.approx(gains, abs=0.01)


def test_equal_sliders_are_a_plain_gain_and_others_have_a_section_each():
    assert levels(Graphic(gains=[5] * 10), [1, 700, 22000]) == pytest.approx(5, abs=1e-12)
    assert len(realize(Chain([Graphic(gains=[0] * 9 + [0.1])]), RATE).steps[0].sos) == 10


def test_a_bass_boost_adds_no_treble():
    hz = np.linspace(4000, RATE / 2, 50)
    assert abs(levels(Graphic(gains=[12, 0, 0, 0, 0, 0, 0]), hz)).max() < 0.05


def test_centers_in_any_order_and_bands_out_of_reach():
    stage = Graphic(gains=[3, -6, 9], centers=[2000, 100, 9000])
    assert levels(stage, [100, 2000], 16000) == pytest.approx([-6, 3])
    assert "left out the band at 9000 Hz" in realize(Chain([stage]), 16000).notices[0]
