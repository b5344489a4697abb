"""A microphone to an output, on a desktop where plugs are pulled."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest

from rtdsp import Chain, DeviceError, Live, list_devices
from tests.desktops import RATE, SURROUND, PipeWire, PulseAudio, hum, is_silent, plays
from tests.servers import audio_processes, events_until, settled, wait_until
from tests.support import noise, peak_db

pytestmark = pytest.mark.live
LOUDER = Chain.parse("gain db=6")


def test_real_devices_by_the_desktops_names_at_its_rate(desktop):
    def treble_dbfs():
        """By its power, since between two clocks the pitch wanders by a few cents at first."""
        heard = desktop.listen("headphones")[:, 0]
        treble = np.fft.rfft(heard)[np.fft.rfftfreq(len(heard), 1 / RATE) > 10000]
        return 20 * np.log10(max(2 * np.linalg.norm(treble) / len(heard), 1e-9))

    devices = {device.name: device for device in list_devices()}
    assert devices["USB Microphone"].default_input and devices["Desk Speakers"].default_output
    assert desktop.plugin in devices
    desktop.play(hum() + hum(hz=20000), "room", seconds=30)
    with Live(LOUDER, "usb", "Headphones") as live:
        assert plays(desktop, "headphones", -18) and settled(treble_dbfs, -18, within=0.1)
        assert is_silent(desktop, "speakers")
        assert "runs at 48000 Hz" in live.events()[0].message
        # Only PipeWire's own plug-in can put two cards on one clock.
        assert live.info.two_clocks == (isinstance(desktop, PipeWire) and not desktop.native)
        for kind in ("sink-inputs", "source-outputs"):
            assert "rtdsp" in [s["properties"].get("application.name") for s in desktop.list(kind)]


def test_the_old_names_a_rate_and_a_socket_are_honoured(desktop):
    desktop.play(np.stack([hum(), hum(-30)], axis=1), "room", seconds=30)
    with Live(LOUDER, desktop.plugin, "default", 44100, input_channels=[1]) as live:
        assert plays(desktop, "speakers", -18)
        assert (live.info.rate, live.info.output.name) == (44100, "Desk Speakers")


def test_without_its_microphone_it_falls_silent_and_never_hears_itself(desktop):
    desktop.unplug("headphones")
    desktop.play(hum(), "room", seconds=40)
    with Live(Chain.parse("gain db=12")) as live:
        assert plays(desktop, "speakers", -12)
        speakers = desktop.record("speakers")
        desktop.unplug("mic")
        assert "USB Microphone" in events_until(live, "lost")[-1].message
        heard = speakers.wait(1).stop()
        assert not heard[-RATE // 2 :].any()
        # PulseAudio moves the stream before it tells us, so a few milliseconds can go round once.
        assert peak_db(heard) < -11.9 or not isinstance(desktop, PipeWire)
        desktop.plug_microphone()
        events_until(live, "restored")
        assert plays(desktop, "speakers", -12)


def test_a_microphone_never_moves_to_other_speakers(desktop):
    desktop.play(hum(), "room", seconds=40)
    desktop.choose("headphones")
    with Live(LOUDER) as live:
        assert plays(desktop, "headphones", -18)
        speakers = desktop.record("speakers")
        desktop.choose("speakers")
        assert plays(desktop, "headphones", -18)
        desktop.unplug("headphones")
        assert "Studio Headphones" in events_until(live, "lost")[-1].message
        strayed = np.count_nonzero(speakers.wait(1).stop()[:, 0]) / RATE
        assert strayed <= (0 if isinstance(desktop, PipeWire) else 0.2)
        desktop.plug("headphones")
        events_until(live, "restored")
        assert plays(desktop, "headphones", -18)


def test_as_one_of_pipewires_jack_clients_it_comes_back_too(pipewire, monkeypatch):
    monkeypatch.setenv("LD_LIBRARY_PATH", pipewire.jack_libraries)
    pipewire.play(hum(), "room", seconds=40)
    with Live(LOUDER, "USB JACK", "Headphones JACK") as live:
        assert live.info.output.is_jack and plays(pipewire, "headphones", -18)
        pipewire.unplug("headphones")
        events_until(live, "lost")
        pipewire.plug("headphones")
        events_until(live, "restored")
        assert plays(pipewire, "headphones", -18)


def test_a_loop_is_refused(either):
    for ends in (("Monitor of Desk", "Desk"), ("USB", "room")):
        with pytest.raises(DeviceError, match="would go round and howl"):
            Live(LOUDER, *ends).start()


def test_a_monitor_keeps_its_layout_and_draws_no_hint_about_microphones(either):
    for name in ("film", "cinema"):
        either.plug(name, SURROUND)
    with Live(LOUDER, "Monitor of film", "cinema") as live:
        wait_until(lambda: live.stats.seconds > 3.5)
        assert (live.info.input_channels, live.info.output_channels) == (6, 6)
        assert not any("permission" in event.message for event in live.events())


def test_delay_does_not_build_up_after_stalls(desktop):
    # A sink that both the microphone's room and we play into shows the two side by side.
    desktop.plug("both")
    loop = "source=room.monitor", "sink=both", "latency_msec=20", "adjust_time=0"
    desktop.pactl("load-module", "module-loopback", *loop)
    burst = np.stack([noise(RATE // 20), np.zeros(RATE // 20)], axis=1)

    def delay():
        both = desktop.record("both")
        desktop.play(burst, "room")
        heard = both.wait(1).stop()
        direct, ours = (np.flatnonzero(np.abs(side) > 0.01) for side in heard.T)
        return (ours[0] - direct[0]) / RATE if len(ours) and len(direct) else np.inf

    with Live(Chain.parse("mix matrix=0,0;1,0"), "USB", "both") as live:
        before = wait_until(lambda: (seconds := delay()) < 0.3 and [seconds])[0]
        (audio,) = audio_processes()
        for _ in range(4):
            audio.send_signal(signal.SIGSTOP)
            time.sleep(0.5)
            audio.send_signal(signal.SIGCONT)
            time.sleep(0.3)
        assert wait_until(lambda: delay() < before + 0.04, 15)
        assert live.stats.restarts == 0
        spent = sum(audio.cpu_times()[:2])
        time.sleep(0.5)
        assert sum(audio.cpu_times()[:2]) - spent < 0.2  # it does not spin


def test_waiting_for_a_microphone_to_wake_does_not_starve_the_desktop():
    def realtime():
        threads = [thread for audio in audio_processes() for thread in audio.threads()]
        return [each for each in threads if os.sched_getscheduler(each.id) == os.SCHED_FIFO]

    with PulseAudio() as desktop, ThreadPoolExecutor(1) as thread, ExitStack() as ending:
        desktop.pactl("suspend-sink", "room", 1)
        ending.callback((live := Live(Chain(), "USB", "Headphones")).stop)
        starting = thread.submit(live.start)
        wait_until(lambda: "rtdsp" in desktop.pactl("list", "source-outputs"))
        time.sleep(1)
        spent = sum(each.user_time + each.system_time for each in realtime())
        desktop.pactl("suspend-sink", "room", 0)
        starting.result()
        assert spent < 0.3
        # A thread of PortAudio's and one of the plug-in's, for each direction.
        assert len(realtime()) == (4 if live.info.realtime else 0)


def test_a_recorder_on_the_output_does_not_stop_it(pipewire):
    pipewire.play(hum(), "room", seconds=30)
    with Live(LOUDER) as live:
        pipewire.spawn("parec", "--device=speakers.monitor")
        until = live.stats.seconds + 1.5
        wait_until(lambda: live.stats.seconds > until)
        assert plays(pipewire, "speakers", -18) and live.stats.restarts == 0
