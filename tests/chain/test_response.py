import subprocess

import numpy as np
import pytest
from scipy import signal

from rtdsp import Chain, Coefficients, Fir, Processor, StageError, UsageError
from rtdsp.chain.chain import realize
from rtdsp.chain.response import measure
from tests.support import RATE, noise, peak_db, require_tool

HZ = np.geomspace(20, 20000, 40)


@pytest.mark.parametrize(
    ("stage", "effect"),
    [
        ("peak freq=3k gain=4 q=1.4", "equalizer 3000 1.4q 4"),
        ("peak freq=9k gain=-7 octaves=0.8", "equalizer 9000 0.8o -7"),
        ("lowshelf freq=200 gain=6 slope=0.6", "bass 6 200 0.6s"),
        ("highshelf freq=5k gain=-9 q=1.2", "treble -9 5000 1.2q"),
        ("notch freq=700 q=3", "bandreject 700 3q"),
        ("allpass freq=700 octaves=2", "allpass 700 2o"),
        ("gain db=-6 invert=true", "vol -0.501187233627"),
    ],
)
def test_everyday_stages_sound_as_sox_does(stage, effect):
    samples, raw = noise(5000), ["-t", "f64", "-r", str(RATE), "-c", "1", "-"]
    command = [require_tool("sox"), "-D", *raw, *raw, *effect.split()]
    expected = np.frombuffer(subprocess.check_output(command, input=samples.tobytes()))
    assert peak_db(Processor(Chain.parse(stage), RATE, 1).process(samples) - expected) < -170


def test_response_and_group_delay_match_scipy():
    b, a = signal.cheby1(5, 1, 0.3)
    taps = np.append(10, noise(999))
    chain = Chain([Coefficients(b=b, a=a), Fir(taps=taps), *Chain.parse("delay samples=7")])
    whole = np.pad(np.convolve(b, taps), (7, 0)), a
    response = measure(realize(chain, RATE), HZ)
    assert chain.response(HZ) == pytest.approx(signal.freqz(*whole, HZ, fs=RATE)[1])
    frames = signal.group_delay(whole, HZ, fs=RATE)[1]
    assert response.group_delay_ms[1] == pytest.approx(1000 * frames / RATE, rel=1e-5)


def test_group_delay_of_parallel_paths_is_the_slope_of_their_phase():
    chain = Chain.parse("bank gains=9,0,-9,0,9,0,-9", "delay ms=1 channels=R", "mix matrix=1,0.5")
    slope = np.angle(chain.response(HZ - 1e-3) / chain.response(HZ + 1e-3)) / (4e-3 * np.pi)
    delay = measure(realize(chain, RATE), HZ).group_delay_ms[0]
    assert delay == pytest.approx(1000 * slope, abs=1e-6)


def test_shapes_of_the_response():
    chain = Chain.parse("gain db=20 channels=R")
    assert chain.response(100).shape == ()
    assert chain.response([100], channels=3).tolist() == [[1], [10], [1]]
    with pytest.raises(UsageError, match="no response at 30000 Hz"):
        chain.response([30000])


def test_a_low_rate_leaves_out_what_it_can_and_refuses_the_rest():
    high = Chain.parse("peak freq=9k gain=3", "notch freq=4k", "highshelf freq=5k gain=3")
    (notice,) = Processor(high, 8000).notices
    assert notice.startswith("stages 1 to 3: left out, since a rate of 8000 Hz")
    assert high.response([100, 3900], 8000).tolist() == [1, 1]
    with pytest.raises(StageError, match="lowshelf: 5000 Hz is not below 4000 Hz"):
        Chain.parse("lowshelf freq=5k gain=3").response(100, 8000)


def test_a_frequency_too_close_to_zero_is_refused():
    with pytest.raises(StageError, match="too low to tell from 0"):
        Chain.parse("lowpass freq=1e-320 order=4 family=linkwitz-riley").latency()


def test_a_correction_for_each_side_gets_one_notice_on_mono():
    left, right = ([f"peak freq=1k gain=1 channels={side}"] * 10 for side in "LR")
    chain = Chain.parse("gain db=-3 channels=R", "gain db=-1", *left, *right)
    assert list(Processor(chain, channels=1).notices) == [
        "stages 1, 3 to 22: audio of 1 channel has no channel R, L, so the stages are left out"
    ]


def test_a_missing_channel_gets_a_notice():
    (notice,) = Processor(Chain.parse("gain db=3 channels=LFE")).notices
    assert "no channel LFE, so the stage is left out" in notice
