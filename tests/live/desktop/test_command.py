"""`rtdsp live --system` as a person runs it, and as it may end."""

import json
import shutil
import signal
import subprocess
import sys

import psutil
import pytest

from rtdsp import Chain
from rtdsp.formats.export import export
from tests.desktops import PipeWire, hum, is_silent, plays
from tests.servers import wait_until
from tests.support import ROOT, run_rtdsp

pytestmark = pytest.mark.live
LIVE = sys.executable, "-m", "rtdsp", "live"


def ctl(*words):
    done = run_rtdsp("ctl", *words)
    assert done.returncode == 0, done.stderr
    return done.stdout


def devices_of(desktop):
    return desktop.names(), desktop.names("sources"), desktop.default(), desktop.default("source")


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_however_it_ends_the_desktop_is_as_it_was(either, how):
    either.choose("headphones")
    either.play(hum(), seconds=40)
    before = devices_of(either)
    both = [either.spawn(*LIVE, mode, "-f", "gain db=6") for mode in ("--system", "--virtual-mic")]
    assert plays(either, "headphones", -18)
    wait_until(lambda: "rtdsp_microphone" in either.names("sources"))
    children = [child for each in both for child in psutil.Process(each.pid).children()]
    for process in both:
        process.send_signal(how)
    assert wait_until(lambda: devices_of(either) == before, 3)
    assert plays(either, "headphones", -24)
    assert wait_until(
        lambda: all(not p.is_running() or p.status() == "zombie" for p in children), 5
    )


def test_a_killed_guardian_is_replaced(pipewire):
    pipewire.play(hum(), seconds=40)
    before = devices_of(pipewire)
    process = pipewire.spawn(*LIVE, "--system", "-f", "gain db=6")
    assert plays(pipewire, "speakers", -18)
    (guardian,) = [
        c for c in psutil.Process(process.pid).children() if "guardian" in c.cmdline()[-1]
    ]
    guardian.kill()
    wait_until(lambda: f'"{guardian.pid}"' not in json.dumps(pipewire.list("sinks")))
    assert plays(pipewire, "speakers", -18)
    ctl("quit")
    assert devices_of(pipewire) == before


def test_nothing_is_left_of_a_node_even_if_every_process_is_killed(pipewire):
    pipewire.choose("headphones")
    pipewire.play(hum(), seconds=40)
    before = devices_of(pipewire)
    process = psutil.Process(pipewire.spawn(*LIVE, "--system", "-f", "gain db=6").pid)
    assert plays(pipewire, "headphones", -18)
    family = [process, *process.children()]
    for how in ("suspend", "kill"):
        for each in family:
            getattr(each, how)()
    assert wait_until(lambda: devices_of(pipewire) == before, 5)
    assert plays(pipewire, "headphones", -24)


def test_a_program_that_is_left_out_follows_the_real_output_and_is_remembered(either):
    def start(*options):
        process = either.spawn(*LIVE, "--system", "-f", "gain db=6", *options)
        assert plays(either, "speakers", -18)
        return process

    either.play(hum(), seconds=90, program="Music")
    either.play(hum(hz=1000), seconds=90, program="A Game")
    start("--exclude", "a game", "--exclude", "Chat")
    assert plays(either, "speakers", -24, 1000)
    listed = json.loads(ctl("programs", "--json"))["programs"]
    assert [(p["name"], p["excluded"], p["playing"]) for p in listed] == [
        ("A Game", True, True),
        ("Music", False, True),
        ("Chat", True, False),
    ]
    either.choose("headphones")
    assert plays(either, "headphones", -24, 1000) and is_silent(either, "speakers")
    either.choose("speakers")
    assert plays(either, "speakers", -18) and plays(either, "speakers", -24, 1000)
    ctl("quit")
    either.choose("headphones")  # Without rtdsp, the game follows the default again.
    assert plays(either, "headphones", -24, 1000)
    either.choose("speakers")

    start()
    assert plays(either, "speakers", -24, 1000)
    ctl("exclude", "A Game", "off")
    assert plays(either, "speakers", -18, 1000)
    ctl("exclude", "Music", "toggle")
    assert plays(either, "speakers", -24)
    assert "Music   left out" in ctl("programs")


def test_a_binarys_name_stands_for_every_program_that_runs_it(newer):
    def levels(music, game):
        return plays(newer, "speakers", music) and plays(newer, "speakers", game, 1000)

    newer.play(hum(), seconds=60, program="Music")
    newer.play(hum(hz=1000), seconds=60, program="Game")
    newer.spawn(*LIVE, "--system", "--output", "default", "-f", "gain db=6")
    assert levels(-18, -18)
    for name, position, expected in [
        ("pacat", "on", (-24, -24)),
        ("music", "off", (-18, -24)),
        ("pacat", "on", (-24, -24)),
        ("pacat", "toggle", (-18, -18)),
    ]:
        ctl("exclude", name, position)
        assert levels(*expected)


def test_music_and_a_call_run_side_by_side_without_a_name(newer):
    newer.play(hum(), seconds=60)
    newer.play(hum(-30), "room", seconds=60)
    try:
        for mode in ("--virtual-mic", "--system"):
            assert run_rtdsp("live", mode, "--background").returncode == 0
        assert "running already" in run_rtdsp("live", "--virtual-mic", "--background").stderr
        for how in ("--background", "--no-ui"):
            assert "--name system quit" in run_rtdsp("live", "--system", how).stderr
        assert "goes to 'default' (--virtual-mic)" in run_rtdsp("ctl", "mute", "off").stderr
        listed = json.loads(ctl("list", "--json"))["instances"]
        assert {each["name"]: each["mode"] for each in listed} == {
            "default": "microphone",
            "default-2": "system",
        }
        ctl("--name", "system", "preamp", "-6")
        ctl("input", "Monitor of room")
        assert "pacat" in ctl("programs")
        assert plays(newer, "speakers", -30) and plays(newer, "rtdsp_microphone", -30)
        ctl("--name", "mic", "quit")
        assert "1 gain db=-6" in ctl("status")
    finally:
        for name in ("default", "default-2"):
            run_rtdsp("ctl", "--name", name, "quit")


def test_after_an_upgrade_it_ends_and_the_desktop_plays_on(either, tmp_path):
    shutil.copytree(ROOT / "rtdsp", tmp_path / "rtdsp")
    either.play(hum(), seconds=40)
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True}
    process = either.spawn(*LIVE, "--system", "-f", "gain db=6", **options)
    assert plays(either, "speakers", -18)
    with (tmp_path / "rtdsp/engine/layout/stream.py").open("a") as source:
        source.write("# A newer release.\n")
    (audio,) = [c for c in psutil.Process(process.pid).children() if "audio" in c.cmdline()[-1]]
    audio.kill()
    assert "updated while it ran" in process.communicate(timeout=30)[1].splitlines()[-1]
    assert process.returncode == 1
    assert plays(either, "speakers", -24) and either.default() == "speakers"


def test_each_output_has_its_preset_back_in_the_next_run(newer, tmp_path, private_config):
    (tmp_path / "cans.txt").write_text("Preamp: -6 dB")
    newer.play(hum(), seconds=60)
    newer.choose("headphones")
    newer.spawn(*LIVE, "--system", "-p", "cans.txt", cwd=tmp_path)
    assert plays(newer, "headphones", -30)
    newer.choose("speakers")
    wait_until(lambda: "Desk Speakers" in ctl("status", "--json"))
    assert plays(newer, "speakers", -24)
    ctl("band", "1", "3")
    assert plays(newer, "speakers", -21)
    ctl("quit")

    (tmp_path / "cans.txt").write_text("Preamp: -9 dB")
    assert "puts out 4 channels" in run_rtdsp("live", "--system", "-p", "crossover").stderr
    try:
        assert run_rtdsp("live", "--system", "--background").returncode == 0
        assert plays(newer, "speakers", -21)
        newer.choose("headphones")
        assert plays(newer, "headphones", -33)
        status = json.loads(ctl("status", "--json"))
        assert (status["preset"], status["output"]) == ("cans", "Studio Headphones [PipeWire]")
    finally:
        ctl("quit")
    assert json.loads((private_config / "outputs.json").read_text())["version"] == 1


@pytest.mark.parametrize("options", [["--system"], ["--input", "USB"]], ids=" ".join)
def test_started_before_the_server_it_waits(pipewire, options):
    # The devices appear one by one, so the output is named.
    options = [*options, "--wait", "--output", "Desk"]
    pipewire.kill()
    process = pipewire.spawn(*LIVE, *options, "-f", "gain db=6", stderr=subprocess.PIPE, text=True)
    with process.stderr:
        assert any("Waiting" in line for line in process.stderr)
        pipewire.start()
        pipewire.play(hum(), None if "--system" in options else "room", seconds=30)
        assert wait_until(lambda: process.poll() is None and ctl("status").count("running"))
        assert plays(pipewire, "speakers", -18)


def test_an_export_that_pipewire_cannot_play_does_not_stop_it_starting(tmp_path):
    notices = export(Chain.parse("clipper ceiling=-1"), tmp_path / "eq.conf")
    assert "clamp" in notices[0]
    with PipeWire(settings=[tmp_path / "eq.conf"]) as desktop:
        desktop.play(hum(), seconds=10)
        assert plays(desktop, "speakers", -24)


def test_the_ui_leaves_a_program_out_and_switches_to_the_call(newer, terminal):
    newer.play(hum(), seconds=60, program="[b]Game")
    newer.spawn(*LIVE, "--virtual-mic", "--name", "call")
    terminal.start("live", "--system", "-f", "gain db=6")
    assert plays(newer, "speakers", -18)
    terminal.tmux("send-keys", "P")
    terminal.sees("equalized  [b]Game")
    terminal.tmux("send-keys", "Enter")
    terminal.sees("left out   [b]Game")
    assert plays(newer, "speakers", -24)
    terminal.tmux("send-keys", "Escape")
    wait_until(lambda: "[b]Game" not in terminal.text())
    wait_until(lambda: '"running"' in run_rtdsp("ctl", "--name", "call", "status", "--json").stdout)
    terminal.tmux("send-keys", "I")
    terminal.sees("USB Microphone → rtdsp Microphone", "asleep until something records")
    terminal.tmux("send-keys", "PageUp")
    newer.play(hum(), "room", seconds=60)
    assert plays(newer, "rtdsp_microphone", -21)
    ctl("--name", "call", "quit")
    terminal.sees("This computer → Desk Speakers")
    terminal.tmux("send-keys", "q")
    assert terminal.has_ended_well()
