import numpy as np
import pytest
import soundfile
import soxr

from rtdsp import loudness
from rtdsp.chain.chain import realize
from rtdsp.engine.processor import Processor
from rtdsp.formats import library
from tests.support import CORPUS, RATE, level_db, music, needs_corpus, tone

NAMES = sorted(path.stem for path in library.bundled_folder().glob("*.toml"))


def gains(name, hz, pan=(1, 1)):
    played = tone(hz, seconds=2)
    heard = Processor(library.load(name), RATE, 2).process(np.outer(played, pan))
    return [level_db(channel[RATE:], hz) + 24 for channel in heard.T]


@pytest.mark.parametrize("name", NAMES)
def test_it_loads_says_what_it_is_for_and_runs_at_any_usual_rate(name):
    chain = library.load(name)
    assert chain.name and chain.description.endswith(".") and not chain.notices
    assert not any(realize(chain, rate).notices for rate in (44100, 48000, 192_000))


@pytest.mark.parametrize("mains", [50, 60])
def test_hum_goes_and_a_voice_stays(mains):
    for harmonic in range(1, 7):
        assert max(gains(f"hum-{mains}", harmonic * mains * 1.0005)) < -28
    assert min(gains(f"hum-{mains}", 3.5 * mains)) > -0.5


@pytest.mark.parametrize(
    ("name", "raised", "level", "lowered"),
    [
        ("bass-boost", [100, 200], [1000, 10000], []),
        ("treble-boost", [6000, 15000], [100, 400], []),
        ("loudness", [], [30], [1000]),
        ("rumble", [], [80, 10000], [20, 30]),
        ("small-speakers", [200], [], [50]),
        ("telephone", [], [500], [200, 5000]),
        ("voice", [2500], [], [40, 400]),
        ("warm", [], [1000], [6000, 15000]),
    ],
)
def test_it_does_what_it_says(name, raised, level, lowered):
    up, flat, down = (
        20 * np.log10(np.abs(library.load(name).response(np.array(hz, float), RATE)))
        for hz in (raised, level, lowered)
    )
    assert (up > 2).all() and (abs(flat) < 1).all() and (down < -2).all()


def test_the_podcasts_peaks_are_held():
    assert -1.5 < through("podcast", 8 * music(0.5)).true_peak_dbtp < -0.99


def test_the_crossover_splits_and_sums_flat():
    assert gains("crossover", 2000) == pytest.approx([-6.02] * 4, abs=0.01)
    assert gains("crossover", 200, (1, 0))[0] == pytest.approx(0, abs=0.01)
    assert max(gains("crossover", 200, (1, 0))[1:]) < -79
    assert gains("crossover", 15000, (0, 1))[3] == pytest.approx(0, abs=0.01)
    outputs = library.load("crossover").response(np.geomspace(20, 20000, 50), channels=2)
    assert np.abs(outputs[:2] + outputs[2:]) == pytest.approx(1)


def test_crossfeed_leaves_the_centre_flat_and_feeds_only_the_lows_across():
    for hz in (50, 700, 10000):
        assert gains("crossfeed", hz) == pytest.approx([0, 0], abs=0.001)
    assert np.diff(gains("crossfeed", 50, (1, 0))) == pytest.approx(-6, abs=0.2)
    assert np.diff(gains("crossfeed", 10000, (1, 0))) < -25


def recording(name, lufs):
    """In stereo, as a microphone is played."""
    samples, rate = soundfile.read(CORPUS / "audio" / name)
    both = np.outer(soxr.resample(samples, rate, RATE), [1, 1])
    return both * 10 ** ((lufs - loudness(both, RATE).integrated_lufs) / 20)


def through(name, samples):
    return loudness(Processor(library.load(name)).process(samples), RATE)


@needs_corpus
@pytest.mark.parametrize(("name", "lufs"), [("call", -20), ("broadcast", -16)])
def test_a_voice_lands_near_one_loudness_whatever_the_microphones_gain(name, lufs):
    results = [through(name, recording("speech_16k.ogg", level)) for level in (-30, -24, -18)]
    assert [each.integrated_lufs for each in results] == pytest.approx([lufs] * 3, abs=2.3)
    assert max(each.true_peak_dbtp for each in results) < -0.99


def test_late_night_brings_quiet_and_loud_together():
    quiet, loud = (through("late-night", gain * music(4)).integrated_lufs for gain in (0.1, 3.16))
    assert quiet > loudness(0.1 * music(4), RATE).integrated_lufs + 6
    assert loud - quiet < 15
