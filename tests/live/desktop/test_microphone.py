"""--virtual-mic on each server, heard as a call would hear it."""

import time

import numpy as np
import pytest
import soundfile

from rtdsp import Chain, DeviceError, Live, Processor, load
from tests.desktops import RATE, after_silence, hum, is_silent, plays
from tests.servers import events_until, wait_until
from tests.support import level_db, noise, peak_db

pytestmark = pytest.mark.live
LOUDER = Chain.parse("gain db=6")
OURS = "rtdsp_microphone"


def with_headset(desktop):
    """The usual microphone hears a tone at -24 dBFS, and the headset's one at -40."""
    desktop.plug("mouth", card=False)
    desktop.plug_microphone("headset", hears="mouth")
    desktop.choose("mic", "source")
    desktop.play(hum(), "room", seconds=60)
    desktop.play(hum(-40), "mouth", seconds=60)


def test_a_call_hears_it_and_the_speakers_do_not(desktop):
    desktop.play(hum(), "room", seconds=40)
    before = desktop.names(), desktop.names("sources")
    with Live(LOUDER, virtual_mic=True) as live:
        assert plays(desktop, OURS, -18)
        desktop.choose(OURS, "source")  # which must not make it hear itself
        assert is_silent(desktop, "speakers") and desktop.default() == "speakers"
        assert plays(desktop, OURS, -18)
        desktop.unplug("mic")
        events_until(live, "lost")
        assert is_silent(desktop, OURS)
        desktop.plug_microphone()
        assert plays(desktop, OURS, -18)
    assert (desktop.names(), desktop.names("sources")) == before


def test_a_call_never_gets_the_computers_own_sound(either):
    either.play(hum(), seconds=40)
    feed = [] if either.native else [f"{OURS}_feed"]
    with Live(Chain(), virtual_mic=True):
        for name in ("mic", "headphones", "room", "speakers"):
            either.unplug(name)
        wait_until(lambda: either.native or either.default().startswith("rtdsp_nowhere"))
        assert is_silent(either, OURS)
        either.plug("speakers")
        assert plays(either, "speakers", -24) and is_silent(either, OURS)
        wait_until(lambda: either.names() == {"speakers", *feed})
    with pytest.raises(DeviceError, match="there is no microphone"):
        Live(Chain(), virtual_mic=True).start()


def test_it_follows_the_desktops_choice_without_dropping_the_call(either):
    with_headset(either)
    with Live(LOUDER, virtual_mic=True) as live:
        call = either.record(OURS)
        assert plays(either, OURS, -18)
        either.choose("headset", "source")
        assert plays(either, OURS, -34)
        either.choose(OURS, "source")
        assert plays(either, OURS, -34)
        either.unplug("headset")
        assert plays(either, OURS, -18)
        with pytest.raises(DeviceError, match="its own input"):
            live._session.choose_input("rtdsp Microphone")
        assert plays(either, OURS, -18)
        heard = call.wait(0.5).stop()[-RATE // 10 :, 0]
        assert level_db(heard, 100, RATE) == pytest.approx(-18, abs=3)


def test_a_call_stays_with_it_while_the_only_microphone_is_replugged(either):
    either.play(hum(), "room", seconds=40)
    with Live(LOUDER, virtual_mic=True):
        call = either.record(OURS)
        assert plays(either, OURS, -18)
        either.unplug("mic")
        time.sleep(0.5)
        either.plug_microphone()
        assert plays(either, OURS, -18)
        assert peak_db(call.wait(0.5).stop()[-RATE // 5 :]) > -19


def test_a_microphone_that_was_named_is_kept(either):
    with_headset(either)
    with Live(LOUDER, "headset", virtual_mic=True) as live:
        assert plays(either, OURS, -34)
        either.unplug("headset")
        events_until(live, "lost")
        assert is_silent(either, OURS)
        live._session.choose_input(None)
        assert plays(either, OURS, -18)


def test_it_lets_go_of_the_real_microphone_while_nobody_records(desktop):
    with Live(LOUDER, virtual_mic=True) as live:
        for _ in range(2):
            wait_until(lambda: live.info.asleep and desktop.state("mic") != "RUNNING")
            call = desktop.record(OURS)
            wait_until(lambda: not live.info.asleep and desktop.state("mic") == "RUNNING")
            call.stop()


def test_a_node_passes_every_sample_and_announces_its_delay(pipewire):
    chain, spoken = load("call"), (noise(RATE // 2, 2) / 4).astype(np.float32)
    expected = Processor(LOUDER, RATE).process(spoken)

    def whole():
        """A take that a busy machine spoils is repeated."""
        call = pipewire.record(OURS)
        pipewire.play(spoken, "room").wait()
        heard = after_silence(call.wait(0.2).stop())[: len(expected)]
        return heard.shape == expected.shape and peak_db(heard - expected) < -120

    with Live(LOUDER, virtual_mic=True) as live:
        assert wait_until(whole)
        live.update(chain)
        call, frames = pipewire.record(OURS), Processor(chain, RATE).latency
        wait_until(lambda: pipewire.told_latency(OURS, "Output") == frames)
        assert live.info.latency_ms == pytest.approx(1000 * (frames + live.info.block) / RATE)
        call.stop()


def test_a_recording_keeps_it_awake(newer, tmp_path):
    newer.play(hum(), "room", seconds=30)
    with Live(LOUDER, virtual_mic=True, record=tmp_path / "take.wav") as live:
        wait_until(lambda: live.stats.seconds > 3)
    heard = soundfile.read(tmp_path / "take.wav")[0][2 * RATE : 3 * RATE, 0]
    assert level_db(heard, 100, RATE) == pytest.approx(-18, abs=1)


def test_a_file_can_play_into_the_call(pipewire, tmp_path):
    soundfile.write(tmp_path / "tone.wav", hum(), RATE, "FLOAT")
    with Live(LOUDER, play=tmp_path / "tone.wav", virtual_mic=True) as live:
        assert plays(pipewire, OURS, -18)
        pipewire.play(hum(-30), "room", seconds=30)
        live._session.choose_input("USB")
        assert plays(pipewire, OURS, -24)
