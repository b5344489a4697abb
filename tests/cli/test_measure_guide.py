"""The person's way through a measurement, with a simulated room in place of the devices."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

import rtdsp
from rtdsp.cli.measure import guide
from rtdsp.live.devices import NULL
from rtdsp.measuring.deconvolve import locate
from rtdsp.measuring.stimulus import make_stimulus
from tests.measuring.support import error_db, hear, read_rows, room, run_measure
from tests.support import peak_db

RATE = 8000


class SimulatedSweeper:
    """Stands in for `Sweeper`. `mishaps` maps the number of a sweep, from 1, to what befalls it."""

    def __init__(self):
        self.stream = SimpleNamespace(input=NULL, output=NULL, rate=RATE, output_channels=2)
        self.mishaps, self.played, self.searches = {}, [], []

    def find_level(self, feed, ceiling, enough_db):
        self.searches.append((feed.channel, ceiling, enough_db))
        return ceiling

    def record(self, feed, dbfs, progress):
        stimulus = make_stimulus(RATE, (20, 20000), 2, 10 ** (dbfs / 20) / feed.boost(RATE))
        processor = rtdsp.Processor(rtdsp.Chain(feed.stages), RATE, feed.channels)
        self.played.append(processor.process(np.outer(stimulus.samples, feed.gains(1))))
        heard = hear(self.played[-1].sum(axis=1), room(RATE), RATE, -100)
        heard = self.mishaps.get(len(self.played), np.copy)(heard)
        return heard, stimulus, locate(heard, [stimulus])


@pytest.fixture(autouse=True)
def sweeper(tmp_path, monkeypatch):
    sweeper = SimulatedSweeper()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(guide, "Sweeper", lambda *arguments: sweeper)
    sweeper.pauses = []
    monkeypatch.setattr(guide, "time", SimpleNamespace(sleep=sweeper.pauses.append))
    return sweeper


def measure(*options, **keywords):
    return run_measure("--out", "room.txt", *options, **keywords)


def saved():
    return sorted(path.name for path in Path().iterdir())


def clip(heard):
    return np.clip(heard, -0.05, 0.05)


def drown(heard):
    return heard + np.random.default_rng(0).normal(0, 0.03, len(heard))


def interrupt(heard):
    raise KeyboardInterrupt


def test_with_no_terminal_it_pauses_between_positions_and_ends_with_the_next_step(sweeper):
    result = measure("--positions", 2)
    assert sweeper.pauses == [10]
    assert "Position 2 of 2: put the microphone 30 cm to the left" in result.stderr
    assert [list(played.any(axis=0)) for played in sweeper.played] == [[1, 0], [0, 1]] * 2
    assert [channel for channel, *_ in sweeper.searches] == [0, 1]
    takes = "room-L1.txt room-L2.txt room-R1.txt room-R2.txt"
    assert saved() == [*takes.split(), "room.txt"]
    assert result.stdout.splitlines()[-1] == f"  rtdsp fit {takes} --room --out room.toml"


def test_a_clipped_take_is_repeated_quieter_and_a_noisy_one_louder(sweeper):
    sweeper.mishaps = {1: clip, 2: drown}
    result = measure("--speakers", "L")
    assert "clips" in result.stderr and "dB above the noise, and needs 25" in result.stderr
    assert sweeper.searches == [(0, -18, 40), (0, -24, 40), (0, -18, np.inf)]
    assert error_db(Path("room-L.txt"), room(RATE), RATE, low=30) < 0.2


@pytest.mark.parametrize(("mishap", "sweeps"), [(drown, 4), (interrupt, 2)])
def test_giving_up_keeps_the_good_takes(sweeper, mishap, sweeps):
    sweeper.mishaps = dict.fromkeys(range(2, 9), mishap)
    result = measure("--positions", 3)
    assert result.exit_code != 0 and len(sweeper.played) == sweeps
    assert saved() == ["room-L1.txt", "room.txt"]
    assert "rtdsp fit room-L1.txt --room" in result.stdout


def test_at_a_terminal_nothing_plays_until_enter(sweeper, monkeypatch):
    monkeypatch.setattr(guide, "is_terminal", lambda stream: True)
    sweeper.mishaps = {2: clip}
    result = measure("--positions", 3, "--speakers", "L", input="\n\n\n")
    assert "Enter tries again" in result.stderr
    assert len(sweeper.played) == 3 and not sweeper.pauses
    assert saved() == ["room-L1.txt", "room-L2.txt", "room.txt"]


def test_a_chain_is_measured_before_and_after_and_its_boost_is_never_louder(sweeper):
    stages = "peak freq=200 gain=15 q=2 channels=R", "compressor makeup=20"
    result = measure("--speakers", "R", "--json", "-f", stages[0], "-f", stages[1])
    assert "skips the compressor" in result.stderr
    assert [peak_db(played) for played in sweeper.played] == pytest.approx([-18.1] * 2, abs=0.11)
    (hz, after, _), before = read_rows(Path("room-R.txt")), read_rows(Path("room-before-R.txt"))[1]
    expected = np.abs(rtdsp.Chain.parse(stages[0]).response(hz, RATE, 2)[1])
    assert after - before == pytest.approx(20 * np.log10(expected), abs=0.1)
    (speaker,) = json.loads(result.stdout)["speakers"]
    assert speaker["ripple_db"] != speaker["ripple_before_db"]


@pytest.mark.parametrize("stage", ["highpass freq=1500 order=4", "mix matrix=1,0;1,0;0,1;0,1"])
def test_a_crossover_is_never_left_out(sweeper, stage):
    assert "crossover" in measure("--speakers", "L", "-f", stage).stderr
    assert len(sweeper.played) == 1 and saved() == ["room-L.txt", "room.txt"]


def test_a_filter_that_rings_early_is_not_taken_for_a_dropout(sweeper):
    taps = signal.firwin2(2001, [0, 300, 320, 340, 4000], [1, 1, 0.3, 1, 1], fs=RATE)
    np.savetxt("taps.txt", taps)
    assert measure("--speakers", "L", "-f", "fir file=taps.txt").exit_code == 0

    sweeper.mishaps = dict.fromkeys(range(9), lambda heard: signal.fftconvolve(heard, taps))
    assert "give --pre-ringing" in str(measure("--speakers", "R", "--force").exception)
    assert measure("--speakers", "R", "--force", "--pre-ringing").exit_code == 0


def test_a_file_that_cannot_be_written_is_found_before_any_sound(sweeper):
    assert "folder is missing" in str(run_measure("--out", "nowhere/room.txt").exception)
    assert not sweeper.searches
