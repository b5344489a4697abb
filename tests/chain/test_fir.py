"""Where a `fir` stage gets its taps."""

import numpy as np
import pytest
import soundfile
from scipy import signal

from rtdsp import Chain, Fir, Processor, StageError
from tests.support import RATE, noise, peak_db


def impulse_response(stage, length=40000, channels=1, rate=RATE):
    impulse = np.zeros((length, channels))
    impulse[0] = 1
    return Processor(Chain([stage]), rate, channels).process(impulse)


def measured_db(stage, hz, rate=RATE):
    taps = impulse_response(stage, rate=rate)[:, 0]
    return 20 * np.log10(np.abs(signal.freqz(taps, 1, np.asarray(hz, float), fs=rate)[1]))


@pytest.mark.parametrize("phase", ["linear", "minimum"])
@pytest.mark.parametrize(
    ("keys", "passed", "stopped"),
    [
        ({"shape": "lowpass", "freq": 4000}, [20, 3800], [4200, 20000]),
        ({"shape": "highpass", "freq": 4000}, [4200, 20000], [20, 3800]),
        ({"shape": "bandpass", "low": 1000, "high": 2000}, [1200, 1800], [800, 2200]),
        ({"shape": "bandstop", "low": 1000, "high": 2000}, [800, 2200], [1200, 1800]),
    ],
)
def test_shapes(keys, passed, stopped, phase):
    equiripple = {"method": "equiripple", "transition": 300, "length": 511}
    for method, depth, middle in (({}, -97, 511), (equiripple, -58, 255)):
        stage = Fir(**keys, **method, phase=phase)
        assert measured_db(stage, passed) == pytest.approx(0, abs=0.02)
        assert measured_db(stage, stopped).max() < depth
        assert Chain([stage]).latency() == (middle if phase == "linear" else 0)


def test_linear_phase_is_symmetric_and_minimum_phase_is_early():
    linear, minimum = (
        impulse_response(Fir(shape="lowpass", freq=4000, phase=phase), 1023)[:, 0]
        for phase in ("linear", "minimum")
    )
    assert linear == pytest.approx(linear[::-1], abs=1e-12)
    assert np.abs(minimum).argmax() < 50


@pytest.mark.parametrize("phase", ["linear", "minimum"])
def test_a_curve_is_straight_on_a_log_axis_and_level_past_its_ends(phase):
    stage = Fir(curve=[[10000, -12], [100, 6], [1000, 0]], phase=phase)
    levels = measured_db(stage, [30, 316.23, 1000, 3162.3, 20000])
    assert levels == pytest.approx([6, 3, 0, -6, -12], abs=0.02)


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n-0.25\n1e-2\n",
        "\ufeff# REW\r\n0.5, -0.25, 0.01",
        "* x\r0,5\r−0,25\r0,01",
        "0.5 -0.25 .01",
    ],
)
def test_taps_from_text(tmp_path, text):
    (tmp_path / "taps.txt").write_bytes(text.encode())
    assert impulse_response(Fir(file=tmp_path / "taps.txt"), 4)[:, 0].tolist() == [
        0.5,
        -0.25,
        0.01,
        0,
    ]


def test_a_response_for_each_channel_and_a_changed_file(tmp_path):
    stage = Fir(file=tmp_path / "room.wav")
    for length in (3000, 3001):
        taps = noise(length, 2, seed=length)
        soundfile.write(tmp_path / "room.wav", taps, RATE, "DOUBLE")
        assert peak_db(impulse_response(stage, length, 2) - taps) < -280
    with pytest.raises(StageError, match="2 responses for 3 channels"):
        impulse_response(stage, channels=3)


@pytest.mark.parametrize(("made_for", "rate"), [(48000, 44100), (96000, 44100), (44100, 96000)])
def test_another_rate_keeps_the_gain_and_the_timing(tmp_path, made_for, rate):
    taps = np.append(1, noise(500) / 10)  # it starts at once, the hardest case
    soundfile.write(tmp_path / "room.wav", taps, made_for, "DOUBLE")
    chain, hz = Chain([Fir(file=tmp_path / "room.wav")]), np.geomspace(20, 19000, 50)
    aligned = chain.response(hz, rate) * np.exp(2j * np.pi * hz * chain.latency(rate) / rate)
    assert aligned == pytest.approx(signal.freqz(taps, 1, hz, fs=made_for)[1], abs=1e-3)
    assert f"resampled the response from {made_for}" in Processor(chain, rate).notices[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"1\nnan\n", "holds nan at tap 2"),
        (b"1\n2 3\n", "on line 2"),
        (b"\x89PNG\r\n\x1a\n", "neither audio nor a list"),
        (b"1,2\n3,4", "may be decimal marks"),
        (np.zeros(0), "is empty"),
        (np.array([0, np.inf]), "holds inf at tap 2"),
        (np.zeros((1 << 20) + 1), "limit is 1,048,576"),
    ],
    ids=lambda value: str(value)[:20] if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_by_name(tmp_path, content, message):
    if isinstance(content, bytes):
        (tmp_path / "bad.wav").write_bytes(content)
    else:
        soundfile.write(tmp_path / "bad.wav", content, RATE, "FLOAT")
    with pytest.raises(StageError, match=rf"bad\.wav .*{message}"):
        impulse_response(Fir(file=tmp_path / "bad.wav"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "give taps or file or shape or curve"),
        ("taps=1 shape=lowpass", "not both"),
        ("taps=1 freq=100", "freq has no meaning with taps"),
        ("shape=highpass freq=100 length=100", "odd length; use 101"),
        ("shape=bandpass low=200 high=100", "low below high"),
        ("shape=lowpass freq=100 method=equiripple", "transition"),
        ("shape=lowpass freq=5k method=equiripple transition=5k length=4001", "at most 112"),
        ("curve=0,1", "above 0 Hz"),
    ],
)
def test_impossible_designs_say_why(keys, message):
    with pytest.raises(StageError, match=message):
        Chain.parse(f"fir {keys}").latency()
