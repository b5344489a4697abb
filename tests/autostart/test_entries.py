import codecs
import json
import os
import plistlib
import re
import subprocess
import sys

import pytest
from click.testing import CliRunner

from rtdsp import Error
from rtdsp.autostart import entries, launchd, systemd, windows
from rtdsp.cli.listen.autostart import command
from tests.support import posix_only, require_tool, run_rtdsp

ODD = "a b \"c\" 'd' %h 100% $HOME ${X} \\n\\ \n\té & ^ <!-- ; \\"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("HOME", "APPDATA", "XDG_CONFIG_HOME"):
        monkeypatch.setenv(name, str(tmp_path / name))
    monkeypatch.chdir(tmp_path)


@pytest.fixture(
    params=[windows] if sys.platform == "win32" else [systemd, launchd, windows],
    ids=lambda module: module.__name__,
)
def system(request, monkeypatch):
    monkeypatch.setattr(entries, "system", lambda: request.param)
    return request.param


def autostart(*words):
    return CliRunner().invoke(command, words, catch_exceptions=False)


def files(folder):
    return [path for path in folder.rglob("*") if not path.is_dir()]


def test_add_list_and_remove(system, tmp_path):
    autostart("add", "--name", "one", "-p", "warm")
    autostart("add", "--name", "one", "-p", "Bass boost", "-g", "-3,0,0,0,0,0,1.5", "--dehum")
    autostart("add", "--input", ODD, "--background")
    listed = autostart("list").stdout
    assert "one: rtdsp live --preset=bass-boost --gains=-3,0,0,0,0,0,1.5 --dehum\n" in listed
    assert entries.read(system.path("default")).options == [f"--input={ODD}"]
    autostart("remove", "--name", "one")
    autostart("remove")
    assert not files(tmp_path)
    with pytest.raises(Error, match="no login entry named 'default'"):
        autostart("remove")


@pytest.mark.parametrize(
    ("content", "said"), [("mine", "not written by"), ("rtdsp autostart, format 2: e30=", "newer")]
)
def test_anothers_file_is_left_alone(system, content, said):
    path = system.path("default")
    path.parent.mkdir(parents=True)
    path.write_text(content)
    for verb in ("add", "remove"):
        with pytest.raises(Error, match=said):
            autostart(verb)
    assert path.read_text() == content


@pytest.mark.parametrize(
    "words", [("--rate", "3"), ("-p", "nonesuch"), ("-f", "peak"), ("--osc", "x"), ("--name", "/")]
)
def test_what_live_would_refuse_is_refused_now(words, tmp_path):
    with pytest.raises(Error):
        autostart("add", *words)
    assert not files(tmp_path)


def test_paths_are_made_absolute(tmp_path):
    (tmp_path / "eq.txt").write_text("Preamp: -7 dB\n")
    further = "--then", "eq.txt", "-f", "fir file=taps.txt", "--then", "voice"
    autostart("add", "-p", "eq.txt", *further, "--play", "in.wav")
    assert entries.read(entries.system().path("default")).options == [
        f"--preset={tmp_path / 'eq.txt'}",
        f"--then={tmp_path / 'eq.txt'}",
        f"--filter=fir file={tmp_path / 'taps.txt'}",
        "--then=voice",
        f"--play={tmp_path / 'in.wav'}",
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="needs systemd")
@pytest.mark.parametrize("folder", ["my 100% é", "it's $5"])
def test_systemd_reads_the_unit_as_it_was_meant(folder, tmp_path, monkeypatch):
    python = tmp_path / folder / "python"
    python.parent.mkdir()
    python.symlink_to(sys.executable)
    monkeypatch.setattr(sys, "executable", str(python))
    autostart("add", "--input", ODD)
    unit = tmp_path / "XDG_CONFIG_HOME/systemd/user/rtdsp-default.service"
    assert (unit.parent / "default.target.wants" / unit.name).samefile(unit)
    done = subprocess.run(
        [require_tool("systemd-analyze"), "--user", "--man=no", "verify", unit],
        env={**os.environ, "XDG_RUNTIME_DIR": str(tmp_path), "SYSTEMD_LOG_LEVEL": "debug"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, f"{unit}:" in done.stderr) == (0, False), done.stderr
    # It prints each word with C's escapes, and turns $$ into $ only as it starts the command.
    line = re.search(r"Command Line: (.*)", done.stdout)[1]
    words = [
        codecs.escape_decode(re.sub(r"\\(.)", lambda m: m[1] if m[1] in "$`" else m[0], word))[0]
        for word in ("".join(each) for each in re.findall(r'"((?:\\.|[^"])*)"|(\S+)', line))
    ]
    meant = [str(python), "-P", "-m", "rtdsp", "live", "--name=default", "--wait", "--no-ui"]
    assert [w.decode() for w in words[-9:]] == [
        word.replace("$", "$$") for word in (*meant, f"--input={ODD}")
    ]


@posix_only
def test_plistlib_reads_the_agent_as_it_was_meant(monkeypatch):
    monkeypatch.setattr(entries, "system", lambda: launchd)
    agent = plistlib.loads(entries.add("eq", [f"--input={ODD}"]).read_bytes())
    assert agent["ProgramArguments"][-4:] == ["--name=eq", "--wait", "--no-ui", f"--input={ODD}"]
    assert (agent["Label"], agent["RunAtLoad"]) == ("rtdsp.eq", True)
    with pytest.raises(Error, match="cannot hold"):
        entries.add("eq", ["--input=\r"])


@pytest.mark.live
def test_the_windows_script_keeps_the_options_from_cmd_and_they_arrive(monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(entries, "system", lambda: windows)
        patched.setattr(sys, "executable", r"C:\R&D ^ 5%\python.exe")
        path = entries.add("eq", ["--input=null", f"--output={ODD}"])
    assert (
        b'\r\n"C:\\R&D ^ 5%%\\python.exe" -P -m rtdsp autostart run "%~f0"\r\n' in path.read_bytes()
    )
    if sys.platform == "win32":
        subprocess.run(["cmd", "/c", entries.add("eq", entries.read(path).options)], check=True)
    else:
        assert run_rtdsp("autostart", "run", path).returncode == 0
    status = json.loads(run_rtdsp("ctl", "--name", "eq", "status", "--json").stdout)
    run_rtdsp("ctl", "--name", "eq", "quit")
    assert (status["state"], "100% $HOME" in status["events"][0]["message"]) == ("waiting", True)


@pytest.mark.parametrize(
    ("first", "second", "name"),
    [("--system", "--virtual-mic", "mic"), ("--virtual-mic", "--system", "system")],
)
def test_music_and_a_call_each_get_an_entry_without_a_name(system, first, second, name):
    for words in ([first], [second], [second, "--exclude=Game" if name == "system" else "--dehum"]):
        autostart("add", *words)
    assert {entries.read(path).name: entries.read(path).options for path in entries.paths()} == {
        "default": [first],
        name: words,
    }
