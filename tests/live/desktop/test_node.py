"""--system as a node of PipeWire's own graph, on an older and a newer PipeWire."""

import json
import sys
import time

import numpy as np
import pytest

from rtdsp import Chain, Live, Processor, list_devices, load
from rtdsp.cli.listen.demo_music import music
from tests.desktops import RATE, STEREO, SURROUND, PipeWire, after_silence, hum, is_silent, plays
from tests.servers import audio_processes, events_until, settled, stall, wait_until
from tests.support import ROOT, level_db, noise, peak_db, run_rtdsp

pytestmark = pytest.mark.live
LOUDER = Chain.parse("gain db=6")
OURS = "rtdsp_equalizer"


def states(desktop, *names):
    """Unlike a recording, this makes nothing run."""
    nodes = desktop.nodes()
    return {nodes[name]["state"] for name in names}


def test_it_starts_in_silence_and_music_alone_makes_it_run(pipewire):
    with Live(load("late-night"), system=True) as live:
        ends = OURS, f"{OURS}.link", "speakers"
        wait_until(lambda: "running" not in states(pipewire, *ends))
        pipewire.play(music(RATE), seconds=20)
        wait_until(lambda: states(pipewire, *ends) == {"running"})
        assert wait_until(lambda: peak_db(pipewire.listen("speakers")) > -40)
        assert not live.info.asleep


@pytest.mark.parametrize("stage", ["delay ms=400", "peak freq=60 q=20 gain=12"])
def test_what_the_chain_still_holds_is_played_after_the_program_has_left(pipewire, stage):
    chain = Chain.parse(stage)
    played = music(RATE)[RATE : 2 * RATE].astype(np.float32) / 2
    expected = after_silence(
        Processor(chain, RATE).process(np.pad(played, ((0, RATE // 2), (0, 0))))
    )

    def whole():
        """A recorder would keep the graph running, so the engine's own tap is read instead."""
        wait_until(lambda: live.info.asleep)
        start = tap.position
        pipewire.play(played).wait()
        time.sleep(0.6)
        heard = after_silence(tap.since(start).output)[: len(expected)]
        return heard.shape == expected.shape and peak_db(heard.astype(float) - expected) < -120

    with Live(chain, system=True, record=pipewire.folder / "long-tap.wav") as live:
        tap = live._session.tap
        assert wait_until(whole, 45)


def test_it_adds_no_delay_at_any_quantum(pipewire):
    with Live(load("bass-boost"), system=True) as live:
        for quantum in (256, 2048):
            pipewire.set_clock("force-quantum", quantum)
            assert wait_until(lambda: pipewire.added_delay(OURS) == 0)
            assert live.info.block == quantum
        pipewire.play(hum(hz=16000), seconds=20)
        assert plays(pipewire, "speakers", -24, 16000, within=0.2)
        assert live.stats.restarts == 0


def test_the_filters_follow_the_graphs_rate(pipewire):
    """Run at another rate than its own, a peak this narrow would miss the tone by 10 dB."""
    pipewire.play(hum(hz=1000), seconds=60)
    pipewire.set_clock("force-rate", 96000)
    with Live(Chain.parse("peak freq=1000 gain=12 q=30"), system=True) as live:
        first = audio_processes()
        assert live.info.rate == 96000 and plays(pipewire, "speakers", -12, 1000)
        for rate in (44100, 48000):
            pipewire.set_clock("force-rate", rate)
            wait_until(lambda rate=rate: live.info.rate == rate)
            assert plays(pipewire, "speakers", -12, 1000)
        assert (audio_processes(), live.stats.restarts) == (first, 0)


def test_a_sound_at_a_new_rate_is_played_from_its_first_sample(pipewire):
    played = (noise(RATE // 4, 2) / 4).astype(np.float32)

    def whole(rate):
        wait_until(lambda: live.info.asleep)
        pipewire.set_clock("force-rate", rate)
        pipewire.play(played, rate=rate).wait()
        wait_until(lambda: live.info.rate == rate)
        heard = after_silence(live._session.tap.since(0).output)[: len(played)]
        return heard.shape == played.shape and peak_db(heard - played * 10 ** (6 / 20)) < -120

    with Live(LOUDER, system=True) as live:
        assert any(map(whole, (44100, 32000, 44100, 32000)))


def test_a_rate_that_is_asked_for_is_kept(newer):
    newer.play(hum(), seconds=20)
    with Live(LOUDER, rate=44100, block=256, system=True) as live:
        assert plays(newer, "speakers", -18)
        assert live.info.rate == 44100 and live.info.block <= 256


def test_no_unequalized_sound_gets_out_however_late_a_new_layout_is_taken_up(pipewire):
    pipewire.plug("cinema", SURROUND)
    pipewire.choose("speakers")
    with Live(Chain.parse("gain db=-12"), system=True) as live:
        first = audio_processes()
        pipewire.play(hum(), seconds=90)
        assert plays(pipewire, "speakers", -36)
        speakers = pipewire.record("speakers")
        for late in (pipewire.session_manager, pipewire.pulse_service):
            live._session.on_output = lambda route, late=late: stall(late, 0.5)
            for output, layout in (("cinema", SURROUND), ("speakers", STEREO)):
                live._session.switch(None, output)
                assert plays(pipewire, output, -36, layout=layout)
                assert live.info.input_channels == layout.count(",") + 1
        headphones = next(device for device in list_devices() if device.id == "headphones")
        live._session.on_output = None
        stall(first[0], 0.8)
        live._session.switch(None, headphones)
        assert plays(pipewire, "headphones", -36)
        assert peak_db(speakers.stop()) < -35.9
        assert (audio_processes(), live.stats.restarts) == (first, 0)


@pytest.mark.parametrize("layout", [STEREO, SURROUND], ids=["same-layout", "new-layout"])
def test_it_fades_in_on_the_output_that_it_moves_to(pipewire, layout):
    def fades_in():
        live._session.switch(None, "usb")
        assert is_silent(pipewire, "speakers")
        speakers = pipewire.record("speakers")
        live._session.switch(None, "speakers")
        wait_until(lambda: pipewire.listen("speakers").min() > 0.24)
        return np.abs(np.diff(speakers.stop()[:, 0])).max() < 0.001

    pipewire.plug("usb", layout)
    pipewire.choose("speakers")
    pipewire.play(np.full(RATE, 0.25), seconds=120)
    with Live(Chain(), system=True) as live:
        # A dropout on a busy machine is a step too, so a run of good moves is waited for.
        assert wait_until(lambda: all(fades_in() for _ in range(2)), 60)


def test_players_are_told_the_chains_delay_and_the_devices(pipewire):
    pipewire.spawn(sys.executable, ROOT / "tests/slow_sink.py", 150_000_000)
    wait_until(lambda: "slow" in pipewire.names())
    pipewire.choose("slow")
    chain, headset = load("late-night"), round(0.15 * RATE)
    ours = Processor(chain, RATE).latency
    with Live(chain, system=True) as live:
        pipewire.play(hum(), seconds=30, program="film")
        assert ours and wait_until(lambda: pipewire.told_latency("film") == ours + headset)
        assert settled(lambda: live.info.latency_ms, 1000 * (ours + headset) / RATE)
        live.update(Chain())
        assert wait_until(lambda: pipewire.told_latency("film") == headset)
        pipewire.choose("speakers")
        assert wait_until(lambda: pipewire.told_latency("film") == 0)


def test_the_volume_keys_never_touch_our_samples(pipewire):
    with Live(Chain(), system=True) as live:
        pipewire.play(np.full(RATE, 0.25), seconds=60)
        assert wait_until(lambda: live._session.tap.latest(RATE // 10).input.min(initial=1) == 0.25)
        time.sleep(1)
        tap, levels = live._session.tap, set()
        position = tap.position
        for press in range(60):
            pipewire.pactl("set-sink-volume", OURS, f"{30 + press % 2}%")
            take = tap.since(position)
            position, levels = take.end, levels | set(take.input[:, 0])
        assert levels - {0} == {0.25}  # The player itself can run dry on a busy machine.


def test_nobody_can_move_our_stream_to_another_output(pipewire):
    pipewire.play(hum(), seconds=30)
    with Live(LOUDER, system=True):
        link, other = (pipewire.nodes()[name] for name in (f"{OURS}.link", "headphones"))
        pipewire.tool("pw-metadata", link["id"], "target.object", other["props"]["object.serial"])
        time.sleep(0.5)
        assert plays(pipewire, "speakers", -18) and is_silent(pipewire, "headphones")
        pipewire.tool("pw-cli", "destroy", link["id"])
        assert plays(pipewire, "speakers", -18)


def test_after_a_crash_the_sound_stays_on_its_output(pipewire):
    pipewire.play(hum(), seconds=40)
    with Live(Chain(), system=True) as live:
        pipewire.plug("usb")
        wait_until(lambda: live.info.output.id == "usb")
        live.update(LOUDER)
        for how in ("kill", "suspend"):
            getattr(audio_processes()[0], how)()
            events_until(live, "restored")
            assert plays(pipewire, "usb", -18)


def test_a_smart_filter_on_the_output_is_played_through(tmp_path):
    smart = {"node.name": "smart", "media.class": "Audio/Sink", "filter.smart": True}
    smart["filter.smart.target"] = {"node.name": "speakers"}
    half = {"type": "builtin", "name": "half", "label": "mixer", "control": {"Gain 1": 0.5}}
    graph = {"nodes": [half], "inputs": ["half:In 1"], "outputs": ["half:Out"]}
    arguments = {"filter.graph": graph, "audio.position": ["FL", "FR"], "capture.props": smart}
    arguments["playback.props"] = {"node.passive": True}
    module = {"name": "libpipewire-module-filter-chain", "args": arguments}
    (tmp_path / "smart.conf").write_text(json.dumps({"context.modules": [module]}))
    with PipeWire("newer", settings=[tmp_path / "smart.conf"]) as desktop:
        # A recorder on the speakers would be put before the filter too, so it listens elsewhere.
        desktop.tool("pw-link", "speakers:monitor_FL", "headphones:playback_FL")
        for options, sink in (({"system": True}, None), ({"input": "USB"}, "room")):
            player = desktop.play(hum(), sink, seconds=30)
            with Live(LOUDER, **options) as live:
                assert plays(desktop, "headphones", -24.02)
                assert (live.info.output.id, live.stats.restarts) == ("speakers", 0)
                live.update(Chain())
                assert plays(desktop, "headphones", -30.02)
            player.kill()


def test_without_libpipewire_it_says_so_and_takes_the_pulseaudio_route():
    with PipeWire("newer", library=False) as desktop, Live(LOUDER, system=True) as live:
        desktop.play(hum(), seconds=20)
        assert plays(desktop, "speakers", -18)
        assert any("libpipewire-0.3 is not installed" in e.message for e in live.events())


@pytest.mark.parametrize("library", [True, False])
def test_the_doctor_names_the_route(library):
    with PipeWire("newer", library):
        findings = json.loads(run_rtdsp("doctor", "--json").stdout)["findings"]
    found = {finding["name"]: finding for finding in findings}
    route = found["desktop route"]
    assert found["session manager"]["value"].startswith("WirePlumber 0.5")
    if library:
        assert route["value"].startswith("PipeWire node, with libpipewire 1.4")
    else:
        assert (route["value"], route["status"]) == ("PulseAudio", "warning")
        assert "libpipewire-0.3 is not installed" in route["remedy"]


def test_a_missed_cycle_is_a_dropout_and_waking_is_none(pipewire):
    def wakes_cleanly():
        wait_until(lambda: live.info.asleep)
        before = live.stats
        pipewire.play(hum()[: RATE // 2]).wait()
        return live.stats.dropouts == before.dropouts and live.stats.seconds > before.seconds

    with Live(Chain(), system=True) as live:
        assert wait_until(wakes_cleanly)
        pipewire.play(hum(), seconds=20)
        time.sleep(0.5)
        before, (audio,) = live.stats.dropouts, audio_processes()
        audio.suspend()
        time.sleep(0.3)
        audio.resume()
        assert wait_until(lambda: live.stats.dropouts > before)


def test_sockets_without_speakers_names_and_a_mono_microphone(pipewire):
    interface = "aux0,aux1,aux2,aux3"
    pipewire.plug("interface", interface)
    pipewire.choose("interface")
    pipewire.play(hum(), seconds=30)
    with Live(LOUDER, output_channels=[3, 4], system=True) as live:

        def levels():
            heard = pipewire.listen("interface", layout=interface).T
            return [max(round(level_db(side, 100, RATE)), -100) for side in heard]

        assert wait_until(lambda: levels() == [-100, -100, -18, -18])
        pipewire.choose("speakers")  # which has no sockets 3 and 4
        wait_until(lambda: "no number 4" in (live._session.fault or ""))
        assert plays(pipewire, "speakers", -24)
        live.bypass = True
    pipewire.plug("mouth", "mono")
    pipewire.plug_microphone("headset", hears="mouth")
    pipewire.play(hum(), "mouth", layout="mono", seconds=30)
    with Live(LOUDER, "headset", virtual_mic=True):
        assert plays(pipewire, "rtdsp_microphone", -18)


def test_many_quick_moves_neither_stall_nor_crash_it(pipewire):
    """On 0.3.65, about one move in thirty meets a cycle in the middle of being relinked."""
    pipewire.play(hum(), seconds=60)
    outputs = [device for device in list_devices() if device.id in ("speakers", "headphones")]
    with Live(LOUDER, system=True) as live:
        pipewire.record("speakers")
        for output in outputs * 20:
            live._session.switch(None, output)
        live._session.switch(None, "speakers")
        assert plays(pipewire, "speakers", -18) and live.stats.restarts == 0


def test_a_plug_that_is_pulled_as_it_starts_does_not_end_it(pipewire):
    pipewire.choose("headphones")
    pipewire.play(hum(), seconds=30)
    live = Live(Chain(), system=True)

    def pull(route):
        if route.key == "headphones":
            pipewire.unplug("headphones")

    live._session.on_output = pull
    with live:
        live.update(LOUDER)
        wait_until(lambda: live.info.output.id != "headphones")
        assert plays(pipewire, live.info.output.id, -18)


def test_mute_counts_even_just_after_a_move(pipewire):
    pipewire.play(hum(), seconds=30)
    with Live(Chain(), system=True) as live:
        live._session.switch(None, "headphones")
        pipewire.pactl("set-sink-mute", OURS, 1)
        assert is_silent(pipewire, "headphones")
        time.sleep(0.5)
        assert not pipewire.listen("headphones").any()
