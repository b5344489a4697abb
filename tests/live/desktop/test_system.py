"""--system and --virtual-mic, heard as the speakers and a call would hear them."""

import time

import numpy as np
import pytest

from rtdsp import Chain, DeviceError, Live, Processor, load
from tests.desktops import RATE, STEREO, SURROUND, PipeWire, after_silence, hum, is_silent, plays
from tests.servers import events_until, wait_until
from tests.support import level_db, noise, peak_db

pytestmark = pytest.mark.live
LOUDER = Chain.parse("gain db=6")


def sink(desktop, name):
    return wait_until(lambda: [each for each in desktop.list("sinks") if each["name"] == name])[0]


def test_it_sleeps_and_then_plays_every_sample_as_process_would(desktop):
    chain, played = load("bass-boost"), (noise(RATE // 2, 2) / 4).astype(np.float32)
    expected = Processor(chain, RATE).process(np.pad(played, ((0, 2000), (0, 0))))

    def whole():
        """A take that a busy machine spoils is repeated."""
        wait_until(lambda: live.info.asleep and sink(desktop, "speakers")["state"] != "RUNNING")
        speakers = desktop.record("speakers")
        desktop.play(played).wait()
        heard = after_silence(speakers.wait(0.4).stop())[: len(expected)]
        return heard.shape == expected.shape and peak_db(heard - expected) < -120

    with Live(chain, system=True) as live:
        assert wait_until(whole, 45)


@pytest.mark.parametrize(
    ("layout", "cut"),
    [
        (SURROUND, "LFE"),
        (f"{STEREO},rear-left,rear-right,front-center,lfe,side-left,side-right", "SL"),
        (f"{STEREO},front-center,lfe,side-left,side-right", "SL"),
        (f"{STEREO},lfe", "LFE"),
    ],
    ids=["5.1", "7.1", "5.1 side", "2.1"],
)
def test_every_speaker_keeps_its_own_sound(desktop, layout, cut):
    names = layout.split(",")
    pitches = [100 * number for number in range(1, len(names) + 1)]
    expected = np.where(np.eye(len(names)), -24.0, -100.0)
    place = names.index({"LFE": "lfe", "SL": "side-left"}[cut])
    expected[place, place] = -36

    def levels():
        heard = desktop.listen("cinema", layout=layout).T
        return np.maximum([[level_db(side, hz, RATE) for hz in pitches] for side in heard], -100)

    desktop.plug("cinema", layout)
    desktop.choose("cinema")
    with Live(Chain.parse(f"gain db=-12 channels={cut}"), system=True) as live:
        desktop.play(np.stack([hum(hz=hz) for hz in pitches], axis=1), layout=layout, seconds=20)
        remixed = any("remixes" in event.message for event in live.events())
        assert remixed == (not isinstance(desktop, PipeWire) and "rear" not in layout)
        assert wait_until(lambda: np.abs(levels() - expected).max() < (4.2 if remixed else 0.05))


def test_a_long_cycle_forced_on_pipewire_does_not_chop_the_sound(pipewire):
    pipewire.spawn("pw-metadata", "-n", "settings", 0, "clock.force-quantum", 2048).wait()
    pipewire.play(hum(), seconds=30)
    with Live(LOUDER, system=True):
        assert plays(pipewire, "speakers", -18)


def press(desktop, db):
    desktop.pactl("--", "set-sink-volume", "@DEFAULT_SINK@", f"{db:+.1f}dB")


def test_the_volume_keys_work_and_nothing_jumps_at_the_end(either):
    either.play(hum(), seconds=40)
    press(either, -20)
    with Live(LOUDER, system=True):
        assert plays(either, "speakers", -38)
        time.sleep(1)  # until then, a change is taken for the server's own
        for db, dbfs in ((6, -32), (5, -27), (-10, -37)):
            press(either, db)
            assert plays(either, "speakers", dbfs)
            assert (
                max(v["value"] for v in sink(either, "rtdsp_equalizer")["volume"].values()) < 2**16
            )
        either.pactl("set-sink-mute", "@DEFAULT_SINK@", "toggle")
        assert is_silent(either, "speakers")
        either.pactl("set-sink-mute", "@DEFAULT_SINK@", "toggle")
        assert plays(either, "speakers", -37)
    assert plays(either, "speakers", -43)


def test_each_output_keeps_its_volume_through_changes_of_layout(either):
    either.plug("cinema", SURROUND)
    either.choose("speakers")
    either.play(hum(), seconds=60)
    press(either, -20)
    with Live(Chain(), system=True):
        time.sleep(1)
        press(either, -6)
        assert plays(either, "speakers", -50)
        for output, dbfs in [("headphones", -24), *[("cinema", -24), ("speakers", -50)] * 2]:
            either.choose(output)
            wait_until(lambda: either.default() == "rtdsp_equalizer")
            time.sleep(0.7)
            assert plays(either, output, dbfs, layout=SURROUND if output == "cinema" else STEREO)


def test_a_move_that_cannot_be_is_refused_and_the_sound_goes_on(pipewire):
    pipewire.play(hum(), seconds=40)
    with Live(LOUDER, system=True) as live:
        for ends in ((None, "default"), (None, "rtdsp Equalizer"), ("USB", "Headphones")):
            with pytest.raises(DeviceError, match="--system"):
                live._session.switch(*ends)
        assert plays(pipewire, "speakers", -18)
        live._session.switch(live.info.input, "Headphones")
        assert plays(pipewire, "headphones", -24)


def test_a_call_never_gets_the_computers_own_sound(either):
    either.play(hum(), seconds=40)
    with Live(Chain(), virtual_mic=True):
        either.unplug("mic")
        for name in ("headphones", "room", "speakers"):
            either.unplug(name)
        wait_until(lambda: either.default().startswith("rtdsp_nowhere"))
        assert is_silent(either, "rtdsp_microphone")
        either.plug("speakers")
        assert plays(either, "speakers", -24)
        wait_until(lambda: either.names() == {"speakers", "rtdsp_microphone_feed"})
    with pytest.raises(DeviceError, match="there is no microphone"):
        Live(Chain(), virtual_mic=True).start()


def test_a_contour_follows_the_volume_and_has_room_for_its_bass(either):
    """By ISO 226, 20 dB under 80 phon takes 6.04 dB at 100 Hz, which would pass full scale."""
    either.play(hum(-3), seconds=40)
    with Live(Chain(), system=True) as live:
        first = sink(either, "rtdsp_equalizer")["index"]
        live.update(Chain.parse("contour follow=true"))
        if isinstance(either, PipeWire):  # where the device is made anew, with room for the boost
            wait_until(lambda: first not in {each["index"] for each in either.list("sinks")})
        wait_until(lambda: either.default() == "rtdsp_equalizer")
        assert plays(either, "speakers", -3)
        press(either, -20)
        assert plays(either, "speakers", -23 + 6.04, within=0.4)
        assert not live.stats.guarded_seconds
        live.update(Chain())
        assert plays(either, "speakers", -23)


def test_a_device_made_anew_becomes_the_default_while_programs_come_and_go(pipewire):
    """Each of these looks is a new client, which can make PipeWire keep a change from us."""

    def ours():
        return [s["index"] for s in pipewire.list("sinks") if s["name"] == "rtdsp_equalizer"]

    with Live(Chain(), system=True) as live:
        for chain in [Chain.parse("contour follow=true"), Chain()] * 3:
            (before,) = wait_until(ours)
            live.update(chain)
            wait_until(lambda before=before: before not in ours())
            wait_until(lambda: pipewire.default() == "rtdsp_equalizer")


def test_it_follows_a_choice_and_a_plug_and_the_chain_stays_with_its_output(desktop):
    desktop.play(hum(), seconds=60)
    desktop.choose("headphones")
    with Live(LOUDER, system=True):
        assert plays(desktop, "headphones", -18)
        speakers = desktop.record("speakers")
        desktop.unplug("room")
        desktop.unplug("headphones")
        assert plays(desktop, "speakers", -24)
        desktop.plug("headphones")
        assert plays(desktop, "headphones", -18) and is_silent(desktop, "speakers")
        desktop.choose("speakers")
        assert plays(desktop, "speakers", -24) and is_silent(desktop, "headphones")
        wait_until(lambda: desktop.default() == "rtdsp_equalizer")
        loud = np.count_nonzero(np.abs(speakers.stop()[:, 0]) > 10 ** (-23 / 20)) / RATE
        assert loud <= (0 if isinstance(desktop, PipeWire) else 0.2)
    assert desktop.default() == "speakers"


def test_a_pinned_output_is_waited_for(either):
    either.play(hum(), seconds=40)
    with Live(LOUDER, output="Headphones", system=True) as live:
        assert plays(either, "headphones", -18)
        either.choose("room")
        assert is_silent(either, "room") and plays(either, "headphones", -18)
        either.unplug("headphones")
        events_until(live, "lost")
        assert is_silent(either, "speakers")
        either.plug("headphones")
        assert plays(either, "headphones", -18)
        with pytest.raises(DeviceError, match="another rtdsp"):
            Live(LOUDER, system=True).start()
        assert plays(either, "headphones", -18)


def test_it_outlives_the_server(either):
    with Live(LOUDER, output="Desk", system=True) as live:
        either.kill()
        events_until(live, "lost")
        either.start()
        either.play(hum(), seconds=30)
        assert plays(either, "speakers", -18)


def test_a_call_hears_the_virtual_microphone_and_the_speakers_do_not(desktop):
    desktop.play(hum(), "room", seconds=40)
    before = desktop.names(), desktop.names("sources")
    with Live(LOUDER, virtual_mic=True) as live:
        assert plays(desktop, "rtdsp_microphone", -18)
        desktop.choose("rtdsp_microphone", "source")  # which must not make it hear itself
        assert is_silent(desktop, "speakers") and desktop.default() == "speakers"
        assert plays(desktop, "rtdsp_microphone", -18)
        desktop.unplug("mic")
        events_until(live, "lost")
        assert is_silent(desktop, "rtdsp_microphone")
        desktop.plug_microphone()
        assert plays(desktop, "rtdsp_microphone", -18)
    assert (desktop.names(), desktop.names("sources")) == before
