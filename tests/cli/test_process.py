import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from rtdsp.cli.common import progress
from rtdsp.cli.files.process import command
from rtdsp.errors import Error, UsageError
from tests.files.support import GAINS, ffmpeg, integers, read, wav, write
from tests.support import RATE, bank_reference, noise, peak_db, require_tool, run_rtdsp

RTDSP = [sys.executable, "-m", "rtdsp", "process"]


@pytest.fixture
def process(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("in.wav")
    return lambda *words, **more: CliRunner().invoke(command, words, catch_exceptions=False, **more)


def test_one_file_with_json(process):
    done = process("in.wav", "out.flac", "-g", ",".join(map(str, GAINS)), "--json")
    expected, result = bank_reference(read("in.wav"), GAINS), json.loads(done.stdout)
    assert np.abs(read("out.flac") - expected).max() <= 0.5 / 32768
    assert [result[key] for key in ("frames", "rate", "channels", "clipped")] == [5000, RATE, 2, 0]
    assert result["peak_dbfs"] == pytest.approx(peak_db(expected))


def test_results_and_warnings_go_their_own_ways(process):
    done = process("in.wav", "out.wav", "-f", "gain db=20")
    assert done.stdout == "out.wav: 0:00.11, 44100 Hz, 2 channels, PCM_16, peak +7.96 dBFS\n"
    assert done.stderr.startswith("warning: ")
    assert "a gain of -7.96 dB would avoid it" in done.stderr


def test_in_place(process):
    process("in.wav", "--in-place", "--normalize", "-3dB")
    assert peak_db(read("in.wav")) == pytest.approx(-3, abs=0.001)


def test_json_stays_out_of_piped_audio(process):
    done = process("-", "-", "--json", input=wav(integers()))
    assert done.stdout_bytes == wav(integers())
    assert json.loads(done.stderr)["frames"] == 3000


@pytest.mark.parametrize("stem", ["-a b [1] * 夜の曲 $(touch x);`touch x`", "pipe:0"])
@pytest.mark.skipif(os.name != "posix", reason="Windows forbids some of these names")
def test_any_name_works_and_reaches_no_shell(process, stem):
    require_tool("ffmpeg")
    for step in (("in.wav", f"{stem}.m4a"), (f"{stem}.m4a", f"{stem}.flac")):
        assert process("--", *step).exit_code == 0
    np.testing.assert_array_equal(read(Path(f"{stem}.flac").absolute()), read("in.wav"))
    assert len(list(Path().iterdir())) == 3


@pytest.mark.skipif(sys.platform != "linux", reason="needs names that are not Unicode")
def test_a_name_in_no_encoding(process):
    name = os.fsdecode(b"caf\xe9.flac")
    assert process("in.wav", name).stdout.startswith("caf\\udce9.flac: ")
    process(name, "out.wav")
    np.testing.assert_array_equal(read("out.wav"), read("in.wav"))


def test_a_batch_lists_its_failures_and_exits_with_one(process):
    Path("bad.wav").write_bytes(b"")
    for name in ("a.wav", "b.wav"):
        write(name, rate=22050)
    done = process(".", "--out-dir", "out", "-p", "flat")
    assert (done.exit_code, done.stdout) == (1, "3 files written, 1 failed\n")
    notice, error = done.stderr.splitlines()
    assert notice.startswith("notice: a.wav and 1 other: bank: left out the band at 15000 Hz")
    assert error == "error: bad.wav is empty"
    again = json.loads(process(".", "--out-dir", "out", "--skip-existing", "--json").stdout)
    assert [again[key] for key in ("written", "skipped", "failed")] == [0, 3, 1]
    assert again["files"][2]["error"] == "bad.wav is empty"


def test_an_interrupted_batch_in_place_names_what_it_replaced(process, monkeypatch):
    def interrupt(_, share):
        if share:
            raise KeyboardInterrupt

    samples = integers(100) // 2
    paths = [write(Path(f"{number:02}.wav"), samples) for number in range(30)]
    monkeypatch.setattr(progress.ProgressBar, "show", interrupt)
    done = process("??.wav", "--in-place", "-f", "gain invert=true", "--jobs", "4")
    changed = {path.name for path in paths if (read(path, "int16") == -samples).all()}
    assert changed
    assert set(re.findall(r"replaced (\d+\.wav)", done.stderr)) == changed


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "give an input and an output"),
        (["in.wav"], "got 1 name; give IN and OUT"),
        (["in.wav", "a.wav", "b.wav"], "got 3 names"),
        (["in.wav", "out.xyz"], "out.xyz gives no format"),
        (["in.wav", "."], "is a folder; name a file"),
        ([".", "out.wav"], "is a folder; give --out-dir"),
        (["-", "--in-place"], "take files and folders"),
        (["in.wav", "out.wav", "--skip-existing"], "are for a batch"),
        (["in.wav", "--in-place", "--format", "flac"], "keeps each file's format"),
        (["in.wav", "out.wav", "-f", "peak frq=1"], "did you mean 'freq'"),
    ],
)
def test_wrong_calls_write_nothing(process, words, message):
    with pytest.raises(UsageError, match=message):
        process(*words)
    assert os.listdir() == ["in.wav"]  # noqa: PTH208


def test_an_unstable_filter_writes_nothing(process):
    with pytest.raises(Error, match="radius"):
        process("in.wav", "out.wav", "-f", "coefficients b=1 a=1,-1.5")
    assert not Path("out.wav").exists()


def test_a_cluster_without_dask(process, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(Error, match=r"rtdsp\[cluster\]"):
        process("in.wav", "--out-dir", "out", "--cluster", "tcp://127.0.0.1:8786")


def test_between_sox_and_ffmpeg():
    sox = [require_tool("sox"), "-V1", "-t", "s16", "-r", "44100", "-c", "2", "-", "-t", "wav", "-"]
    samples = integers(50_000) // 2
    piped = subprocess.check_output(sox, input=samples.tobytes())
    done = run_rtdsp("process", "-", "-", "-f", "gain invert=true", input=piped, text=False)
    assert done.stderr == b""
    assert ffmpeg("-i", "-", "-f", "s16le", "-", input=done.stdout) == (-samples).tobytes()


def test_live_audio_goes_straight_through_and_a_closed_pipe_ends_it_quietly():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    words = ["-", "-", "--raw", "PCM_16,44100,2", "--format", "raw"]
    with subprocess.Popen([*RTDSP, *words], bufsize=0, **pipes) as running:
        running.stdin.write(integers(10).tobytes())
        assert running.stdout.read(40) == integers(10).tobytes()
        running.stdout.close()
        running.stdin.write(integers(10).tobytes())
        assert running.wait(30) == 0
        assert running.stderr.read() == b""


@pytest.mark.skipif(
    os.name != "posix", reason="a DLL may hold standard error by a handle of its own"
)
def test_the_mp3_decoder_keeps_its_remarks_to_itself(tmp_path):
    source = write(tmp_path / "in.mp3", noise(RATE))
    source.write_bytes(source.read_bytes()[:5000])
    (line,) = run_rtdsp("process", source, tmp_path / "out.wav").stderr.splitlines()
    assert line.startswith(f"warning: {source} is truncated")


def test_the_bar_shows_the_time_left_on_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with progress.ProgressBar() as bar:
        bar.label = "[3] files"
        bar.show(0.25)
    shown = capsys.readouterr().err
    assert all(part in shown for part in ("25%", "left", "[3] files"))
