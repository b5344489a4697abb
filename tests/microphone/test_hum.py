import numpy as np
import pytest
from scipy import signal

from benchmarks.voice import voice
from rtdsp import Chain, Processor
from rtdsp.cli.listen.demo_music import music
from rtdsp.microphone.hum import Hum, describe_hum, find_hum, without_hum
from tests.microphone.support import HARMONICS, hiss, hum, recording
from tests.support import level_db, needs_corpus, tone

RATE = 16000


def talk(seconds=4, rate=RATE, seed=0):
    return voice(seconds, rate, seed) + hiss(round(seconds * rate), seed)


def hum_in(*channels, rate=RATE):
    return find_hum([np.column_stack(channels)], rate)


@pytest.mark.parametrize(
    ("mains", "rate"), [(49.2, 8000), (50.37, 44100), (59.71, 22050), (60, 16000), (60.9, 96000)]
)
def test_finds_the_frequency_and_only_the_lines_present(mains, rate):
    found = hum_in(talk(rate=rate) + hum(mains, 4, rate), rate=rate)
    assert found.mains == pytest.approx(mains, abs=0.003)
    assert found.harmonics == HARMONICS


@pytest.mark.parametrize("harmonics", [(1,), (2,), (2, 4, 6), (5, 9, 13, 41)])
def test_needs_no_fundamental_and_no_overtones(harmonics):
    found = hum_in(talk() + hum(50.2, 4, RATE, -26, harmonics))
    assert found == Hum(pytest.approx(50.2, abs=0.01), harmonics)


def test_a_loud_clean_hum_brings_no_false_lines():
    assert hum_in(tone(50, 4, -1, RATE)) == Hum(pytest.approx(50, abs=0.01), (1,))


@pytest.mark.parametrize("other", [0, -1])
def test_finds_hum_on_one_channel_or_in_opposite_phase(other):
    buzz = hum(59.9, 4, RATE)
    assert hum_in(talk() + other * buzz, talk() + buzz).harmonics == HARMONICS


def test_digital_silence_and_broken_samples_do_not_hide_it():
    sound = talk() + hum(50.1, 4, RATE)
    sound[: RATE * 3 // 2] = 0
    sound[-9000:-8997] = np.nan, np.inf, 1e300
    assert hum_in(sound).harmonics == HARMONICS


@pytest.mark.parametrize(
    "sound",
    [
        pytest.param(lambda: talk(seed=1), id="speech"),
        pytest.param(lambda: hiss(4 * RATE).cumsum(), id="rumble"),
        pytest.param(lambda: np.zeros(4 * RATE), id="silence"),
        pytest.param(lambda: np.full(4 * RATE, 0.5), id="offset"),
        pytest.param(lambda: hum(50, 0.5, RATE), id="too short"),
        pytest.param(lambda: tone(1000, 4, -1, RATE), id="test tone"),
        pytest.param(lambda: hum(49, 4, RATE), id="a held G"),
        pytest.param(lambda: hum(61.74, 4, RATE), id="a held B"),
        pytest.param(lambda: music(RATE)[: 4 * RATE], id="music"),
    ],
)
def test_finds_none_in(sound):
    assert hum_in(sound()) is None


def test_one_take_among_many_is_not_enough():
    takes = [talk(seed=seed)[:, None] for seed in range(4)]
    takes[0] += hum(50, 4, RATE)[:, None]
    assert find_hum(takes, RATE) is None
    takes[1] += hum(50, 4, RATE)[:, None]
    assert find_hum(takes, RATE).harmonics == HARMONICS


@needs_corpus
@pytest.mark.parametrize("name", ["music_strings_22k.ogg", "music_trumpet_stereo.ogg"])
def test_finds_none_anywhere_in_real_music(name):
    sound, rate = recording(name)
    starts = range(0, len(sound) - 4 * rate, 2 * rate)
    assert {find_hum([sound[at : at + 4 * rate]], rate) for at in starts} == {None}


@needs_corpus
def test_the_real_speech_has_a_faint_hum_of_its_own():
    speech, rate = recording("speech_16k.ogg")
    assert level_db(speech[:, 0], 59.96, rate) > level_db(speech[:, 0], 57, rate) + 25
    assert find_hum(np.array_split(speech, 3), rate) == Hum(pytest.approx(59.96, abs=0.02), (1,))
    cleaned = signal.filtfilt(*signal.iirnotch(59.96, 10, rate), speech, axis=0)
    assert find_hum(np.array_split(cleaned, 3), rate) is None


@needs_corpus
@pytest.mark.parametrize("harmonics", [HARMONICS, range(1, 21)])
@pytest.mark.parametrize("mains", [49.63, 50.37, 60.42])
def test_each_line_falls_by_30_db_and_real_speech_by_under_1(mains, harmonics):
    speech, rate = recording("speech_16k.ogg")
    buzz = hum(mains, len(speech) / rate, rate, harmonics=harmonics)[:, None]
    chain = without_hum(Chain(), find_hum([(speech + buzz)[: 4 * rate]], rate))
    left, spoken = (Processor(chain, rate, 1).process(part)[:, 0] for part in (buzz, speech))
    for hz in mains * np.array(harmonics):
        assert level_db(left, hz, rate) < level_db(buzz[:, 0], hz, rate) - 30
    assert abs(20 * np.log10(spoken.std() / speech.std())) < 1


def test_a_second_run_retunes_and_leaves_other_notches_alone():
    mine = Chain.parse("notch freq=50 q=1", "notch freq=100 q=40 channels=L", "gain db=3")
    once = without_hum(mine, Hum(50.02, (1, 2, 60, 61)))
    twice = without_hum(once, Hum(49.97, (1, 2, 3, 60, 61)))
    assert twice.stages[:3] == mine.stages
    assert [stage.freq for stage in twice.stages[3:]] == [49.97, 99.94, 2998.2, 3048.17, 149.91]


def test_a_long_series_is_told_in_one_line():
    told = describe_hum(Hum(50.004, tuple(range(1, 31))))
    assert told == "found mains hum at 50.00 Hz; notched 50, 100, 150, 200, 250, 300 Hz and 24 more"
