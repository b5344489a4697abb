"""`Live` on the device null, heard through its recording."""

import io
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import psutil
import pytest
import soundfile

from rtdsp import AudioFileError, Bank, Chain, DeviceError, Live, StageError, UsageError
from rtdsp.live.devices import Device, find_device
from rtdsp.live.protocol.pipe import Receiver, Sender
from rtdsp.live.supervision.stream import Hints
from tests.servers import audio_processes, events_until, plays_at, wait_until
from tests.support import (
    RATE,
    ROOT,
    bank_reference,
    disk_full_at,
    level_db,
    noise,
    peak_db,
    posix_only,
    run_rtdsp,
    tone,
    with_modules,
)

GAINS = (6, -3, 2, 4, -6, 3, 5)


def record(chain, played, folder, rate=RATE, seconds=0.6, **options):
    soundfile.write(folder / "in.wav", played, rate, "FLOAT")
    files = {"play": folder / "in.wav", "record": folder / "out.wav"}
    with Live(chain, output="null", **files, **options) as live:
        wait_until(lambda: live.stats.seconds > seconds)
    return soundfile.read(folder / "out.wav")[0], live


@pytest.mark.parametrize("frames", [100, 9001])
def test_a_file_loops_without_a_seam_and_is_recorded_whole(tmp_path, frames):
    played = noise(frames, 2)
    heard, live = record(Chain([Bank(gains=GAINS)]), played, tmp_path)
    expected = bank_reference(np.resize(played, heard.shape), GAINS)
    assert peak_db((heard - expected)[2000 : RATE // 2]) < -135
    assert len(heard) == round(live.stats.seconds * RATE)
    assert peak_db(heard[0]) < -130 > peak_db(heard[-1])


def test_a_file_at_another_rate_keeps_its_pitch(tmp_path):
    heard, live = record(Chain(), tone(1000, rate=16000), tmp_path, rate=16000)
    assert level_db(heard[4000:20000, 1], 1000) == pytest.approx(-24, abs=0.01)
    assert "resampled from 16000" in live.events()[0].message


@pytest.mark.parametrize(
    ("stage", "inputs", "options", "gains"),
    [
        ("mix matrix=1;0.5;0", 1, {}, [1, 0.5, 0]),
        ("mix matrix=1,1", 2, {}, [2, 2]),
        ("gain db=0", 2, {"output_channels": [3]}, [1]),
    ],
)
def test_chains_that_change_the_channel_count(tmp_path, stage, inputs, options, gains):
    played = np.full((500, inputs), 0.25)
    heard, _ = record(Chain.parse(stage), played, tmp_path, seconds=0.2, **options)
    assert heard.reshape(len(heard), -1)[4000].tolist() == [gain / 4 for gain in gains]


def test_the_guard_at_work_is_told_and_counted(tone_file):
    done = run_rtdsp(
        "live", "--play", tone_file, "--output=null", "-f", "gain db=29", "--seconds=1", "--json"
    )
    assert "the guard is turning it down" in done.stderr
    assert json.loads(done.stdout)["guarded_seconds"] > 0.5


def test_a_block_size_that_is_advised_is_larger_than_any_in_use(tone_session):
    connection, hints = tone_session._supervisor.stream, Hints()
    tone_session.stop()
    counters = connection.tap.counters
    counters.block, counters.largest_block, counters.dropouts = 100, 512, 9
    assert hints.due(connection, 0) == ["dropouts keep coming; try --block 1024"]


def test_a_crossovers_tweeters_never_get_the_bass(tone_file):
    with Live(Chain.parse("mix matrix=1,0;0,1;0,0;0,0"), output="null", play=tone_file) as live:
        with pytest.raises(StageError, match="tweeters"):
            live.bypass = True
        live.update(Chain.parse("mix matrix=1,1"))
        assert plays_at(live._session, -17.98)
        assert not live._session.tap.since(0).output[:, 2:].any()


def test_starting_again_does_not_overwrite_the_take(tmp_path):
    heard, live = record(Chain(), tone(100), tmp_path, seconds=0.2, force=True)
    with pytest.raises(AudioFileError, match="exists"):
        live.start()
    assert np.array_equal(soundfile.read(tmp_path / "out.wav")[0], heard)


@posix_only
def test_the_sound_ends_with_a_killed_parent_that_had_forked():
    program = (
        "import os, sys, rtdsp; rtdsp.Live(rtdsp.Chain(), 'null', 'null').start()\n"
        "if os.fork(): print(flush=True)\n"
        "sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as parent:
        parent.stdout.readline()
        children = psutil.Process(parent.pid).children()
        (audio,) = [child for child in children if "rtdsp.live.audio" in child.cmdline()]
        parent.kill()
        assert wait_until(lambda: not audio.is_running() or audio.status() == "zombie", 10)


def test_more_channels_than_are_open_are_refused(tone_session):
    with pytest.raises(StageError, match="puts out 3 channels, but the output has 2"):
        tone_session.change(chain=Chain.parse("mix matrix=1;1;1"))
    assert plays_at(tone_session, -24)


@pytest.mark.parametrize(
    ("how", "said"),
    [("kill", "ended" if sys.platform == "win32" else "signal 9"), ("suspend", "stopped")],
)
def test_a_crashed_or_frozen_audio_process_is_replaced(tone_file, how, said):
    with Live(Chain.parse("gain db=6"), output="null", play=tone_file) as live:
        (process,) = audio_processes()
        # In a venv on Windows, a launcher stands before the real process.
        getattr([process, *process.children()][-1], how)()
        lost, restored = events_until(live, "restored")
        assert (lost.kind, restored.kind, live.state) == ("lost", "restored", "running")
        assert said in lost.message
        assert plays_at(live._session, -18)
        assert not process.is_running()
    assert live.state == "stopped"
    assert not audio_processes()


def test_why_the_sound_does_not_come_back_is_told(tone_file):
    with Live(Chain(), output="null", play=tone_file) as live:
        tone_file.unlink()
        (process,) = audio_processes()
        process.kill()
        assert "still no sound" in (said := events_until(live, "notice")[-1].message)
        assert "tone.wav" in said


def test_a_played_file_has_its_own_speakers(tmp_path):
    path = tmp_path / "2.1.wav"
    soundfile.write(path, np.full((500, 3), 0.25), RATE, "FLOAT", format="WAVEX")
    with path.open("r+b") as file:
        file.seek(40)
        file.write((0b1011).to_bytes(4, "little"))
    with Live(Chain.parse("gain db=-20 channels=LFE"), output="null", play=path) as live:
        wait_until(lambda: live.stats.seconds > 0.1)
        assert live._session.tap.latest(1).output[0] == pytest.approx([0.25, 0.25, 0.025])


def test_switching_to_a_missing_device_brings_the_old_one_back(tone_session):
    with pytest.raises(DeviceError):
        tone_session.switch(None, "no such device")
    wait_until(lambda: tone_session.state == "running")
    assert plays_at(tone_session, -24)


def test_a_recording_never_costs_a_file(tone_file, tmp_path):
    kept = tmp_path / "kept.wav"
    kept.write_text("precious")
    with pytest.raises(AudioFileError, match="--force"):
        Live(Chain(), "null", "null", record=kept).start()
    with pytest.raises(UsageError, match="is being played"):
        Live(Chain(), output="null", play=tone_file, record=tone_file, force=True)
    for target in (kept, tmp_path / "new.wav"):
        with pytest.raises(AudioFileError, match=r"missing\.wav"):
            Live(Chain(), output="null", play="missing.wav", record=target, force=True).start()
    assert kept.read_text() == "precious"
    assert not (tmp_path / "new.wav").exists()


def test_a_forced_recording_keeps_nothing_of_the_old_file(tmp_path):
    (tmp_path / "out.wav").write_bytes(b"old " * 1_000_000)
    record(Chain(), tone(100), tmp_path, seconds=0.1, force=True)
    assert b"old old " not in (tmp_path / "out.wav").read_bytes()


def declared_size(wav):
    return int.from_bytes(wav.read_bytes().partition(b"data")[2][:4], "little")


def test_a_killed_process_leaves_a_playable_recording(tone_file, tmp_path):
    take = tmp_path / "take.wav"
    arguments = ["live", "--output", "null", "--play", tone_file, "--record", take]
    with subprocess.Popen([sys.executable, "-m", "rtdsp", *arguments]) as process:
        try:
            wait_until(lambda: take.exists() and take.stat().st_size > 8 * RATE, 120)
            # libsndfile reads on past a size that is wrong, but not every player does.
            wait_until(lambda: 8 * RATE < declared_size(take) <= take.stat().st_size, 10)
        finally:
            process.kill()
    heard, _ = soundfile.read(take)
    assert level_db(heard[4000:, 0], 100) == pytest.approx(-24, abs=0.01)
    assert len(heard) > RATE // 2


@posix_only
def test_a_full_disk_stops_the_recording_and_not_the_sound(tone_file, tmp_path):
    take = tmp_path / "take.wav"
    with Live(Chain(), output="null", play=tone_file, record=take) as live:
        with disk_full_at(400_001):
            assert "recording has stopped" in events_until(live, "error")[-1].message
        live.update(Chain.parse("gain db=6"))
        assert plays_at(live._session, -18)
    assert level_db(soundfile.read(take)[0][4000:, 0], 100) == pytest.approx(-24, abs=0.01)


def test_without_portaudio_null_runs_and_a_device_says_what_to_install(tmp_path):
    environment = with_modules(tmp_path, sounddevice="raise OSError('PortAudio library not found')")
    failed = run_rtdsp("live", "--no-ui", env=environment)
    assert (failed.returncode, "libportaudio2" in failed.stderr) == (1, True)
    demo = run_rtdsp("demo", "--seconds", "2", "--json", env=environment)
    assert "plays to null" in demo.stderr
    bands = json.loads(demo.stdout)["bands"]
    assert min(band["before_dbfs"] for band in bands) > -55
    chain = Chain.parse("bank gains=6,3,-3,-2,1.5,4,6")
    for band in bands:
        curve = 20 * np.log10(np.abs(chain.response(band["hz"] * np.linspace(0.89, 1.13))))
        assert curve.min() - 0.2 < band["after_dbfs"] - band["before_dbfs"] < curve.max() + 0.2


@pytest.mark.parametrize(
    "wrong", [{"rate": 0}, {"block": -1}, {"input_channels": [0]}, {"output_channels": [1, 1]}]
)
def test_wrong_arguments_are_refused_at_once(wrong):
    with pytest.raises(UsageError):
        Live(Chain(), **wrong)


def test_a_device_is_found_again_by_name_and_host_api():
    before = Device(3, "USB Mic: Audio (hw:2,0)", "ALSA", 1, 0, 48000)
    now = [
        Device(3, "HDA: Analog (hw:2,0)", "ALSA", 2, 2, 48000),
        Device(4, before.name, "OSS", 1, 0, 48000),
        Device(5, "USB Mic: Audio (hw:1,0)", "ALSA", 1, 0, 48000),
    ]
    assert find_device(now, before, "input").index == 5
    assert find_device(now, "usb oss", "input").index == 4
    assert find_device(now, "3", "output").index == 3
    with pytest.raises(DeviceError, match="no input device matches"):
        find_device(now[:2], before, "input")


def test_a_long_response_crosses_the_pipe_once():
    pipe, taps = io.BytesIO(), noise(2, 50000)
    sender = Sender(pipe)
    for message in ([taps, taps], "a fade", [1, taps], [2, taps]):
        sender.send(message)
    assert pipe.tell() < 2.01 * taps.nbytes
    receiver = Receiver(io.BytesIO(pipe.getvalue()))
    first, _, second, third, end = (receiver.receive() for _ in range(5))
    assert np.array_equal(first[1], taps)
    assert np.array_equal(third[1], taps)
    assert second[1] is third[1]
    assert end is None


def test_it_runs_on_a_python_without_memfd_create(monkeypatch):
    """Those of conda and uv are built without it."""
    monkeypatch.delattr("os.memfd_create", raising=False)
    with Live(Chain(), "null", "null") as live:
        assert wait_until(lambda: live.stats.callbacks)


def test_no_module_is_imported_from_a_newer_installation(tmp_path):
    shutil.copytree(ROOT / "rtdsp", tmp_path / "rtdsp")
    program = """
import rtdsp, time
with rtdsp.Live(rtdsp.Chain(), "null", "null") as live:
    open("rtdsp/tui/keys.py", "a").write("raise SystemExit('the new code has run')")
    try:
        import rtdsp.tui.keys
    except rtdsp.Error:
        while live.state != "stopped":
            time.sleep(0.05)
        print(live.events()[-1].message)
"""
    command = sys.executable, "-c", program
    said = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=60)
    assert "updated while it ran" in said


def test_a_child_refuses_a_parent_of_another_release():
    for module in ("rtdsp.live.audio", "rtdsp.live.desktop.guardian")[: 1 + (os.name == "posix")]:
        done = subprocess.run([sys.executable, "-m", module], capture_output=True, input=b"")
        assert (done.returncode, b"updated while it ran" in done.stderr) == (1, True)
