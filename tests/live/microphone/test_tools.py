"""Hum and feedback in a running session, with a file in place of the microphone."""

import contextlib
import threading
import time

import numpy as np
import pytest
import soundfile

from rtdsp import Chain
from rtdsp.live.microphone import AntiFeedback, dehum
from rtdsp.live.request import checked_request
from rtdsp.live.session import Session
from tests.microphone.support import HARMONICS, hiss, hum
from tests.servers import wait_until
from tests.support import RATE, level_db, tone

pytestmark = pytest.mark.live
DOWNMIX = Chain.parse("gain db=-1", "mix matrix=0.5,0.5")


@contextlib.contextmanager
def playing(sound, folder):
    soundfile.write(folder / "microphone.wav", sound, RATE, "FLOAT")
    session = Session(DOWNMIX, checked_request(output="null", play=folder / "microphone.wav"))
    session.start()
    try:
        yield session
    finally:
        session.stop()


def told(session):
    return [event.message for event in session.events.take() if "dropouts" not in event.message]


def test_dehum_clears_every_output_and_a_second_run_adds_nothing(tmp_path):
    with playing(hum(50.25, 4, RATE) + hiss(4 * RATE), tmp_path) as session:
        for _ in range(2):
            dehum(session)
            assert told(session) == [
                "found mains hum at 50.25 Hz; notched 50, 100, 151, 251, 352, 553 Hz"
            ]
            assert len(session.playback.chain) == len(DOWNMIX) + len(HARMONICS)
        take = session.tap.latest(2 * RATE)
    for hz in 50.25 * np.array(HARMONICS):
        left = max(level_db(channel, hz) for channel in take.output.T)
        assert left < level_db(take.input[:, 0], hz) - 30


def test_with_no_hum_it_says_so_and_changes_nothing(tmp_path):
    with playing(hiss(5 * RATE), tmp_path) as session:
        dehum(session)
    assert told(session) == ["found no mains hum, so nothing was notched"]
    assert session.playback.chain is DOWNMIX


def test_dehum_gives_up_when_the_session_stops(tone_session):
    threading.Timer(0.2, tone_session.stop).start()
    dehum(tone_session)
    assert (told(tone_session), len(tone_session.playback.chain)) == ([], 0)


def test_anti_feedback_acts_only_while_it_is_on_and_heard_and_survives_a_restart(tmp_path):
    howl = tone(2000, 0.8, -60) * np.geomspace(1, 100, round(0.8 * RATE))
    with playing(howl, tmp_path) as session, AntiFeedback(session) as guard:
        time.sleep(1)
        session.change(bypass=True)
        guard.enabled = True
        time.sleep(1)
        assert session.playback.chain is DOWNMIX

        session.switch(None, "null")
        session.change(bypass=False)
        assert wait_until(lambda: told(session)) == ["anti-feedback is notching 2k Hz"]
        guard.enabled = False
        take = session.tap.latest(RATE // 2)
    assert level_db(take.output[:, 1], 2000) < level_db(take.input[:, 0], 2000) - 5
    assert session.playback.chain.stages[:-1] == DOWNMIX.stages
