"""The controller that runs live, on its own and in simulated rooms."""

import numpy as np
import pytest
import soxr

from benchmarks.feedback import jump, longest_howl, notches_without_a_loop, ramp
from benchmarks.rooms import RATE, Loop, room_response
from benchmarks.voice import voice
from rtdsp import Chain
from rtdsp.cli.listen.demo_music import music
from rtdsp.microphone.suppressor import Suppressor
from tests.microphone.support import hiss, recording
from tests.support import needs_corpus, noise, peak_db, tone

SPEECH = voice(8, RATE)


def swelling(hz, rate, db_a_second=30):
    return tone(hz, 1, -55, rate) * np.geomspace(1, 10 ** (db_a_second / 20), rate)


def notched(sound, rate):
    suppressor, chain = Suppressor(), Chain()
    for block in np.array_split(sound, 40):
        suppressor.hear(block.reshape(len(block), -1), rate)
        chain = suppressor.revise(chain)
    return [stage.freq for stage in chain]


@pytest.mark.parametrize(("hz", "rate"), [(93, 44100), (3456, 8000), (15000, 48000), (700, 192000)])
def test_a_growing_tone_is_notched_where_it_is(hz, rate):
    sound = np.column_stack([hiss(rate), swelling(hz, rate) + hiss(rate)])
    assert notched(sound, rate) == [pytest.approx(hz, abs=1)]


@pytest.mark.parametrize("apart", [13, 25])
def test_two_howls_that_beat_against_each_other_are_caught(apart):
    sound = swelling(400, RATE) + 0.8 * swelling(400 + apart, RATE)
    assert notched(sound, RATE)[0] == pytest.approx(400 + apart / 2, abs=apart)


@pytest.mark.parametrize(("pause", "pitches"), [(1, [400, 1000]), (6, [400])])
def test_a_held_tone_is_notched_only_soon_after_a_howl(pause, pitches):
    rate = 8000
    sound = [swelling(400, rate), np.zeros(pause * rate), tone(1000, 1.5, rate=rate)]
    assert notched(np.concatenate(sound), rate) == pytest.approx(pitches, abs=1)


def test_after_an_interruption_the_sound_may_have_another_rate_and_width():
    suppressor = Suppressor()
    suppressor.hear(noise(4000, 2), 48000)
    suppressor.interrupt()
    suppressor.hear(swelling(700, 8000)[:, None], 8000)
    assert [stage.freq for stage in suppressor.revise(Chain())] == [pytest.approx(700, abs=1)]


def test_a_howl_that_is_already_clipping_is_notched():
    assert notched(np.clip(tone(1234, 1, 20), -1, 1), RATE)[0] == pytest.approx(1234, abs=1)


@pytest.mark.parametrize(
    "sound",
    [
        pytest.param(lambda: tone(1000, 2), id="a steady tone"),
        pytest.param(lambda: swelling(1000, RATE)[::-1], id="a dying tone"),
        pytest.param(lambda: sum(swelling(220 * k, RATE) / k for k in range(1, 7)), id="a swell"),
        pytest.param(lambda: np.zeros(RATE), id="silence"),
        pytest.param(lambda: SPEECH, id="speech"),
        pytest.param(lambda: music(RATE), id="music"),
    ],
)
def test_with_no_loop_there_is_no_notch_on(sound):
    samples = sound()
    assert notches_without_a_loop(samples.reshape(len(samples), -1), RATE) == 0


@needs_corpus
@pytest.mark.parametrize(
    "name", ["speech_16k.ogg", "music_strings_22k.ogg", "music_trumpet_stereo.ogg"]
)
def test_real_speech_and_music_draw_no_notch(name):
    assert notches_without_a_loop(*recording(name)) == 0


def test_left_alone_a_room_howls_just_past_its_stable_gain():
    under, over = (Loop(room_response(100), SPEECH, suppress=False) for _ in range(2))
    under.set_gain(-0.5)
    over.set_gain(0.5)
    assert (under.margin_db(), over.margin_db()) == pytest.approx((0.5, -0.5))
    assert peak_db(under.run(6)) < -6
    howling = over.run(6)
    assert peak_db(howling) > -2
    assert longest_howl(howling) > 2


@pytest.mark.parametrize("seed", range(100, 110))
def test_a_howl_3_db_past_the_stable_gain_stops_within_a_second(seed):
    loop = Loop(room_response(seed), np.roll(SPEECH, 30000 * seed))
    result = jump(loop, seconds=3)
    assert result.howl_seconds < 1
    assert loop.margin_db() > -1


@needs_corpus
def test_the_median_room_takes_5_db_more_gain_on_real_speech():
    speech, rate = recording("speech_16k.ogg")
    speech = soxr.resample(speech[:, 0], rate, RATE)
    added = [ramp(Loop(room_response(seed), speech), top_db=6).added_db for seed in (100, 101, 102)]
    assert np.median(added) >= 5
