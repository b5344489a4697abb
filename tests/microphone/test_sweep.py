import numpy as np
import pytest
from scipy import signal

from benchmarks.rooms import room_response
from benchmarks.voice import voice
from rtdsp.microphone.sweep import find_delays, sweeps
from tests.support import RATE, noise


def late(sound, frames):
    return np.pad(sound, (frames, 0))[: len(sound)]


@pytest.mark.parametrize(("rate", "frames"), [(8000, 0), (16000, 16000), (44100, 1), (96000, 777)])
def test_a_faint_inverted_loop_is_right_to_the_frame(rate, frames):
    played = sweeps(rate)[:, 0]
    heard = -0.001 * late(played, frames) + 0.001 * noise(len(played))
    inputs = np.column_stack([noise(len(played), seed=1), heard])
    assert find_delays(played, inputs, rate) == [frames] * 3


def test_in_a_room_with_a_talker_it_finds_the_direct_sound():
    played, room = sweeps(RATE)[:, 0], room_response(100)
    heard = signal.fftconvolve(0.02 * played, room / np.linalg.norm(room))[: len(played)]
    heard += voice(len(played) / RATE, RATE)
    direct = np.flatnonzero(room)[0]
    assert find_delays(played, heard[:, None], RATE) == pytest.approx([direct] * 3, abs=4)


def test_a_louder_reflection_is_not_taken_for_the_delay():
    played = sweeps(16000)[:, 0]
    heard = 0.7 * late(played, 300) + late(played, 500)
    assert find_delays(played, heard[:, None], 16000) == [300] * 3


@pytest.mark.parametrize(
    "hear",
    [
        pytest.param(np.zeros_like, id="silence"),
        pytest.param(lambda played: noise(len(played)), id="noise"),
        pytest.param(lambda played: voice(len(played) / 16000, 16000), id="speech"),
        pytest.param(lambda played: 1.0 * (np.arange(len(played)) % 9001 == 0), id="clicks"),
        pytest.param(lambda played: late(played, 17000), id="just too late"),
        pytest.param(lambda played: late(played, 30000), id="as late as the next sweep"),
    ],
)
def test_finds_nothing_in(hear):
    played = sweeps(16000)[:, 0]
    assert find_delays(played, hear(played)[:, None], 16000) == []
