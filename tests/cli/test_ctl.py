"""`live --background`, `--wait` and `ctl`, as whole processes."""

import contextlib
import json
import os
import signal
import subprocess
import sys

import psutil
import pytest
import soundfile
from click.testing import CliRunner

from rtdsp import Error
from rtdsp.cli.listen import ctl as ctl_module
from rtdsp.formats.drafts import list_drafts
from rtdsp.live.control.client import ControlClient
from rtdsp.live.control.commands import COMMANDS
from rtdsp.live.control.instance import Instance, runtime_folder
from tests.servers import wait_until
from tests.support import RATE, click_db, level_db, posix_only, run_rtdsp, tone

pytestmark = pytest.mark.live
NULL = ("--input", "null", "--output", "null")


def ctl(*words, **options):
    done = run_rtdsp("ctl", *words, **options)
    assert done.returncode == 0, done.stderr
    return done


def status(name="default"):
    with contextlib.suppress(Error), ControlClient(Instance(name)) as client:
        return client.ask("status")
    return {}


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(autouse=True)
def nothing_left_running():
    folder = runtime_folder()
    yield
    for lock in folder.glob("*.lock"):
        name = lock.stem.removeprefix("live-")
        run_rtdsp(
            "ctl", "--name", name, "quit", env={**os.environ, "RTDSP_RUNTIME_DIR": str(folder)}
        )


def test_every_command_changes_what_comes_out(tmp_path):
    take, elsewhere = tmp_path / "take.wav", tmp_path / "elsewhere"
    soundfile.write(tmp_path / "tone.wav", tone(100), RATE, "DOUBLE")
    elsewhere.mkdir()
    (tmp_path / "eq").write_text("Preamp: -1 dB\n")
    (elsewhere / "eq").write_text("Preamp: -9 dB\nFilter: ON PK Fc 30000 Hz Gain 3 dB Q 1\n")
    options = ("--play", "tone.wav", "--output", "null", "--record", "take.wav")
    assert run_rtdsp("live", "--background", *options, cwd=tmp_path).returncode == 0
    assert status()["state"] == "running"

    def plays(dbfs):
        heard = soundfile.read(take, always_2d=True)[0][-4410:, 0]
        return len(heard) == 4410 and abs(max(level_db(heard, 100), -200) - dbfs) < 0.05

    wait_until(lambda: take.stat().st_size > 1000)
    for line, dbfs in [
        ("band 1 -6", -30),
        ("preamp -3dB", -33),
        ("gains -1.5,0,0,0,0,0,0", -28.5),
        ("bypass toggle", -24),
        ("mute on", -200),
    ]:
        ctl(*line.split())
        wait_until(lambda dbfs=dbfs: plays(dbfs))
    now = json.loads(ctl("status", "--json").stdout)
    assert (now["gains"][0], now["preamp"], now["bypass"], now["mute"]) == (-1.5, -3, True, True)
    assert (now["input"], now["output"], now["rate"], now["preset"]) == (None, "null", RATE, None)
    ctl("mute", "toggle")
    ctl("bypass", "off")
    assert "left out" in ctl("preset", "eq", cwd=elsewhere).stderr
    wait_until(lambda: plays(-33))
    for words, code, said in [
        (("band", 8, 1), 2, "only 7"),
        (("preset", "tone.wav"), 1, "no file"),
    ]:
        refused = run_rtdsp("ctl", *words, cwd=elsewhere)
        assert (refused.returncode, said in refused.stderr) == (code, True)
    assert "preset    eq" in ctl("status").stdout
    ctl("quit")
    assert not list(runtime_folder().iterdir())
    assert click_db(soundfile.read(take)[0]) < -110
    wait_until(lambda: has_ended(now["pid"]))


def test_a_killed_rtdsp_leaves_its_name_free_and_its_log_readable():
    start = ("live", "--background", "--name", "eq", *NULL)
    assert run_rtdsp(*start, "--osc", 0).returncode == 0
    second = run_rtdsp(*start)
    assert (second.returncode, "running already" in second.stderr) == (1, True)
    pid = status("eq")["pid"]
    assert sys.platform == "win32" or os.getsid(pid) == pid
    psutil.Process(pid).kill()
    wait_until(lambda: has_ended(pid))
    gone = run_rtdsp("ctl", "--name", "eq", "status")
    assert (gone.returncode, "taking OSC" in gone.stderr) == (1, True)
    assert run_rtdsp(*start).returncode == 0
    assert status("eq")["state"] == "running"


@pytest.mark.parametrize(
    ("options", "code", "said"),
    [(["--output", "nonesuch"], 1, "With --wait"), (["--rate", "3"], 2, "rate: 3 is not allowed")],
)
def test_an_error_in_the_background_is_printed_and_kept(options, code, said):
    done = run_rtdsp("live", "--background", "--input", "null", *options)
    assert (done.returncode, said in done.stderr) == (code, True)
    assert said in run_rtdsp("ctl", "status").stderr


def test_two_plain_ones_run_side_by_side_and_a_hang_up_ends_one_well():
    command = [sys.executable, "-m", "rtdsp", "live", *NULL, "--json", "--seconds", "100"]
    both = []
    for name in ("default", "default-2"):
        both.append(subprocess.Popen(command, stdout=subprocess.PIPE))
        wait_until(lambda name=name: status(name).get("seconds"))
    ctl("--name", "default-2", "quit")
    assert status()["state"] == "running"
    if sys.platform == "win32":
        ctl("quit")
    else:
        both[0].send_signal(signal.SIGHUP)
    for process in both:
        assert json.loads(process.communicate(timeout=20)[0])["callbacks"]
        assert process.returncode == 0


@posix_only
def test_a_plain_one_plays_even_if_it_can_have_no_socket():
    runtime_folder().chmod(0o755)
    done = run_rtdsp("live", *NULL, "--seconds", 0.1)
    assert (done.returncode, "open to other users" in done.stderr) == (0, True)


def test_it_waits_for_a_device_and_can_be_controlled_or_ended_meanwhile(jack):
    for name, device in (("never", "nonesuch"), ("default", "probe")):
        options = ("--name", name, "--input", device, "--output", device)
        assert run_rtdsp("live", "--background", "--wait", *options).returncode == 0
    assert (status()["state"], status()["rate"]) == ("waiting", None)
    ctl("preamp", -6)
    assert [event["kind"] for event in status("never")["events"]] == ["lost"]
    ctl("--name", "never", "quit")
    probe = jack.probe(tone(100))
    wait_until(lambda: status()["state"] == "running", 60)
    wait_until(lambda: abs(level_db(probe.listen(0.2)[:, 0], 100) + 30) < 0.05)
    ctl("quit")


def test_ctl_offers_the_whole_table_and_imports_nothing_heavy():
    shown = " ".join(CliRunner().invoke(ctl_module.command, ["--help"]).stdout.split())
    for name, command in COMMANDS.items():
        assert " ".join([name, *command.arguments, command.help]) in shown
    assert set(ctl_module._TABLE) == set(COMMANDS)
    assert all(" ".join([name, *values]) in shown for name, values in ctl_module._OWN.items())
    command = [sys.executable, "-X", "importtime", "-m", "rtdsp", "ctl", "mute", "on"]
    imported = subprocess.run(command, capture_output=True, text=True).stderr
    assert ("control.client" in imported, "numpy" in imported) == (True, False)


def test_the_only_instance_needs_no_name_and_steps_through_the_presets(tmp_path, private_config):
    (private_config / "presets").mkdir()
    for name, text in {
        "a": "Preamp: -1 dB",
        "b": "Filter 1: ON PK Fc oops",
        "c": "Preamp: -3 dB",
    }.items():
        (private_config / f"presets/{name}.txt").write_text(text)
    assert "No rtdsp is running" in ctl("list").stderr
    assert run_rtdsp("live", *NULL, "--background", "--name", "mic", "-p", "a").returncode == 0
    assert "skipped 'b'" in ctl("next").stderr and status("mic")["preamp"] == -3
    assert "playing 'a'" in ctl("previous").stderr
    assert ctl("list").stdout.split() == ["mic", "running", "a", "null", "to", "null"]
    absent = run_rtdsp("ctl", "--name", "default", "status").stderr
    assert "choose from mic" in absent and "log" not in absent
    assert "only with --system" in run_rtdsp("ctl", "exclude", "game", "on").stderr

    effects = {
        "plugins_order": ["bass_enhancer#0", "limiter#0"],
        "bass_enhancer#0": {},
        "limiter#0": {},
    }
    (tmp_path / "ee.json").write_text(json.dumps({"output": effects}))
    assert "--skip-unsupported" in run_rtdsp("ctl", "preset", tmp_path / "ee.json").stderr
    ctl("preset", tmp_path / "ee.json", "--skip-unsupported")
    assert (status("mic")["preset"], len(status("mic")["stages"])) == ("ee", 1)


def test_presets_in_series_play_and_each_is_reloaded(tmp_path):
    first, second = tmp_path / "first.txt", tmp_path / "second.txt"
    first.write_text("Preamp: -1 dB")
    second.write_text("Preamp: -2 dB")

    def plays(*levels):
        return wait_until(lambda: status()["stages"] == [f"gain db={db}" for db in levels])

    chain = "-p", first, "--then", second, "-f", "gain db=-3"
    assert run_rtdsp("live", *NULL, "--background", *chain).returncode == 0
    assert plays(-1, -2, -3)
    second.write_text("Preamp: -4 dB")
    assert plays(-1, -4, -3)
    ctl("preset", second, "--then", first)
    first.write_text("Preamp: -5 dB")
    assert plays(-4, -5)
    assert "reloaded first.txt" in ctl("status").stdout


def test_a_hot_key_neither_blasts_nor_loses_edits():
    assert run_rtdsp("live", *NULL, "--background", "-p", "ten-bands").returncode == 0
    assert "skipped 'textbook': it is up to 22 dB louder" in ctl("next").stderr
    assert (status()["preset"], list_drafts()) == ("thirty-one-bands", [])
    ctl("band", 1, -5)
    said = ctl("next").stderr
    (draft,) = list_drafts()
    assert draft.stem in said and status()["preset"] == "treble-boost"
    wrong = run_rtdsp("ctl", "gains", "1,2")
    assert wrong.returncode == 2 and wrong.stderr.endswith("give one for each\n")
    ctl("preset", draft.stem)
    assert status()["gains"][:2] == [-5, 0]
    ctl("next")
    assert list_drafts() == [draft]


def test_an_opened_file_answers_to_its_name_and_its_path_once_it_is_deleted(tmp_path):
    (download := tmp_path / "My Phones.txt").write_text("Preamp: -7 dB")
    assert run_rtdsp("live", *NULL, "--background").returncode == 0
    ctl("preset", download)
    download.unlink()
    for preset in ("My Phones", download):
        ctl("preset", "flat")
        ctl("preset", preset)
        assert status()["preamp"] == -7
