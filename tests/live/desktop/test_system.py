"""--system on each server, heard as the speakers would play it."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest

from rtdsp import Chain, DeviceError, Live, Processor, StageError, load
from rtdsp.cli.listen.demo_music import music
from rtdsp.engine.native.library import library
from rtdsp.live.supervision.background_compiler import STREAM_PARTS
from tests.desktops import RATE, STEREO, SURROUND, PipeWire, after_silence, hum, is_silent, plays
from tests.engine.cold import ColdStart
from tests.servers import end, events_until, starved, wait_until
from tests.support import level_db, peak_db

pytestmark = pytest.mark.live
LOUDER = Chain.parse("gain db=6")


def move_to(output, desktop, live):
    """Waits for rtdsp to follow, since until then programs play there as if through no chain."""
    desktop.choose(output)
    wait_until(lambda: live.info.output.id == output and desktop.default() == "rtdsp_equalizer")


def sink(desktop, name):
    return wait_until(lambda: [each for each in desktop.list("sinks") if each["name"] == name])[0]


def test_it_sleeps_and_then_plays_every_sample_as_process_would(desktop):
    chain, played = load("bass-boost"), music(RATE)[RATE : RATE * 3 // 2].astype(np.float32) / 2
    expected = Processor(chain, RATE).process(np.pad(played, ((0, 2000), (0, 0))))

    def whole():
        """A take that a busy machine spoils is repeated."""
        wait_until(lambda: live.info.asleep and desktop.state("speakers") != "RUNNING")
        speakers = desktop.record("speakers")
        desktop.play(played).wait()
        heard = after_silence(speakers.wait(0.4).stop())[: len(expected)]
        return heard.shape == expected.shape and peak_db(heard - expected) < -120

    if isinstance(desktop, PipeWire) and not desktop.native:
        desktop.unplug("speakers")  # A card has a clock of its own, and so would be resampled.
        desktop.plug("speakers", card=False)
        desktop.choose("speakers")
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
def test_every_speaker_keeps_its_own_sound(either, layout, cut):
    names = layout.split(",")
    pitches = [100 * number for number in range(1, len(names) + 1)]
    expected = np.where(np.eye(len(names)), -24.0, -100.0)
    place = names.index({"LFE": "lfe", "SL": "side-left"}[cut])
    expected[place, place] = -36

    def levels():
        heard = either.listen("cinema", layout=layout).T
        return np.maximum([[level_db(side, hz, RATE) for hz in pitches] for side in heard], -100)

    either.plug("cinema", layout)
    either.choose("cinema")
    with Live(Chain.parse(f"gain db=-12 channels={cut}"), system=True) as live:
        either.play(np.stack([hum(hz=hz) for hz in pitches], axis=1), layout=layout, seconds=20)
        remixed = any("remixes" in event.message for event in live.events())
        assert remixed == (not isinstance(either, PipeWire) and "rear" not in layout)
        assert wait_until(lambda: np.abs(levels() - expected).max() < (4.2 if remixed else 0.05))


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


def test_a_program_that_is_left_out_does_not_jump_to_full_volume_and_can_be_muted(either):
    either.play(hum(hz=1000), seconds=60, program="Game")
    with Live(Chain.parse("contour follow=true"), system=True) as live:
        wait_until(lambda: either.default() == "rtdsp_equalizer")
        assert plays(either, "speakers", -24, 1000)
        press(either, -30)
        assert plays(either, "speakers", -54, 1000, within=1)
        speakers = either.record("speakers")
        live._session.set_excluded("Game", True)
        assert plays(either, "speakers", -54 + 5.8, 1000, within=0.1)
        assert peak_db(speakers.stop()) < -45
        either.pactl("set-sink-mute", "@DEFAULT_SINK@", "toggle")
        assert is_silent(either, "speakers")
        either.pactl("set-sink-mute", "@DEFAULT_SINK@", "toggle")
        assert plays(either, "speakers", -54 + 5.8, 1000, within=0.1)
    assert plays(either, "speakers", -54, 1000, within=0.1)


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
    with Live(LOUDER, system=True) as live:
        assert plays(desktop, "headphones", -18)
        speakers = desktop.record("speakers")
        desktop.unplug("room")
        desktop.unplug("headphones")
        assert plays(desktop, "speakers", -24)
        desktop.plug("headphones")
        assert plays(desktop, "headphones", -18) and is_silent(desktop, "speakers")
        move_to("speakers", desktop, live)
        assert plays(desktop, "speakers", -24) and is_silent(desktop, "headphones")
        wait_until(lambda: desktop.default() == "rtdsp_equalizer")
        loud = np.count_nonzero(np.abs(speakers.stop()[:, 0]) > 10 ** (-23 / 20)) / RATE
        assert loud <= (0 if isinstance(desktop, PipeWire) else 0.2)
    assert desktop.default() == "speakers"


def test_a_slow_session_manager_does_not_send_the_sound_to_another_output(pipewire):
    """Asked for a default that it has not yet taken up, WirePlumber picks its favourite card."""
    pipewire.plug("headset", card=False)
    pipewire.choose("headset")
    pipewire.play(hum(), seconds=60)
    assert plays(pipewire, "headset", -24)
    speakers = pipewire.record("speakers")
    with ExitStack() as running:
        with starved(pipewire.session_manager):
            live = running.enter_context(Live(LOUDER, system=True))
            wait_until(lambda: pipewire.default() == "rtdsp_equalizer")
        assert live.info.output.id == "headset" and plays(pipewire, "headset", -18)
        assert not speakers.stop().any()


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


def test_a_headset_that_comes_back_mono_for_a_call_still_plays(either):
    either.choose("headphones")
    either.play(hum(), seconds=40)
    crossfeed = load("crossfeed")
    heard = Processor(crossfeed, RATE).process(np.stack([hum()] * 2, axis=1))
    dbfs = level_db(heard[RATE // 2 :, 0], 100, RATE)
    with Live(crossfeed, system=True) as live:
        assert plays(either, "headphones", dbfs)
        either.unplug("headphones")
        either.plug("headphones", "mono", rate=16000)
        assert plays(either, "headphones", dbfs, within=0.2, layout="mono")
        assert (live.state, live.chain) == ("running", crossfeed)


def test_a_chain_that_does_not_fit_the_output_is_flat_there_and_kept(either):
    fold = Chain.parse("gain db=6", "mix matrix=1,0,0,0,0,0;0,1,0,0,0,0;0,0,1,0,0,0")
    with pytest.raises(StageError, match="6"):
        Live(fold, system=True).start()
    either.plug("cinema", SURROUND)
    either.choose("cinema")
    either.play(hum(), seconds=60)
    with Live(fold, system=True) as live:
        assert plays(either, "cinema", -18, layout=SURROUND)
        either.unplug("cinema")
        either.plug("cinema")
        assert plays(either, "cinema", -24)
        said = next(each.message for each in events_until(live, "error") if each.kind == "error")
        assert "flat" in said and "mix" in said
        either.unplug("cinema")
        either.plug("cinema", SURROUND)
        assert plays(either, "cinema", -18, layout=SURROUND)


def test_after_a_suspend_the_sound_is_where_it_was(either):
    either.unplug("mic")
    either.unplug("room")
    either.choose("headphones")
    with Live(LOUDER, system=True) as live:
        for order in (("headphones", "speakers"), ("speakers", "headphones")):
            for name in order:
                either.unplug(name)
            for name in order:
                time.sleep(0.2)
                either.plug(name)
            player = either.play(hum(), seconds=30)
            assert plays(either, "headphones", -18) and is_silent(either, "speakers")
            assert live.info.output.id == "headphones"
            end(player)


def test_an_output_that_goes_and_returns_at_once_is_followed(either):
    either.choose("headphones")
    either.play(hum(), seconds=60)
    with Live(LOUDER, system=True):
        for pause in (0, 0.05, 0.15):
            either.unplug("headphones")
            time.sleep(pause)
            either.plug("headphones")
            assert plays(either, "headphones", -18)


def test_another_programs_null_sink_is_no_plug(pipewire):
    pipewire.play(hum(), seconds=30)
    with Live(LOUDER, system=True):
        pipewire.plug("recorder", card=False)
        time.sleep(0.7)
        assert plays(pipewire, "speakers", -18) and is_silent(pipewire, "recorder")


def test_the_desktop_plays_on_while_the_first_chain_compiles(either, tmp_path, monkeypatch):
    cold = ColdStart(tmp_path, monkeypatch)
    library().compile(STREAM_PARTS)
    cold.may_finish.clear()
    either.play(hum(), seconds=30)
    live = Live(Chain.parse("gain db=6", "limiter"), system=True)
    with ThreadPoolExecutor(1) as thread, ExitStack() as ending:
        ending.callback(live.stop)
        ending.callback(cold.may_finish.set)
        starting = thread.submit(live.start)
        wait_until(lambda: len(cold.batches) > 1)
        time.sleep(1)
        assert plays(either, "speakers", -24)
        cold.may_finish.set()
        starting.result()
        assert plays(either, "speakers", -18)


def test_an_output_whose_chain_is_not_compiled_plays_flat_until_it_is(newer, tmp_path, monkeypatch):
    cold = ColdStart(tmp_path, monkeypatch)
    newer.play(hum(), seconds=30)
    with Live(LOUDER, system=True) as live, ExitStack() as ending:
        ending.callback(cold.may_finish.set)
        cold.may_finish.clear()
        live.update(Chain.parse("gain db=12", "limiter"))
        assert plays(newer, "speakers", -18)
        move_to("headphones", newer, live)
        assert plays(newer, "headphones", -24)
        move_to("speakers", newer, live)
        assert plays(newer, "speakers", -24)
        assert any("flat until" in event.message for event in live.events())
        cold.may_finish.set()
        assert plays(newer, "speakers", -12)
