import multiprocessing
import os
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
from click.testing import CliRunner

from rtdsp.chain.chain import Chain
from rtdsp.cli.files.process import command
from rtdsp.errors import AudioFileError, UsageError
from rtdsp.files.batch.batch import process_files
from rtdsp.files.render import render
from tests.files.support import ffmpeg, integers, read, write

INVERT = Chain.parse("gain invert=true")
SAMPLES = integers(500) // 2


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def library(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        write(Path(name), SAMPLES)


def inverted(folder):
    """The names of all the files under `folder`, each of which must be inverted and whole."""
    files = sorted(path for path in Path(folder).rglob("*") if path.is_file())
    for path in files:
        np.testing.assert_array_equal(read(path, "int16"), -SAMPLES)
    return [path.relative_to(folder).as_posix() for path in files]


def errors(outcomes):
    return [outcome.error for outcome in outcomes if outcome.error]


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        ("music", ["[live] 夜/b.FLAC", "a.wav", "x/a.wav", "x/y/c.aiff"]),
        (["music/x/a.wav", "music/a.wav", "music/x/../a.wav"], ["a.wav", "x/a.wav"]),
        (["music/x/y/c.aiff"], ["c.aiff"]),
        (["music/**/*.wav"], ["a.wav", "x/a.wav"]),
        (["music/[live] 夜"], ["b.FLAC"]),
        (["music/[live] 夜/*"], ["b.FLAC"]),
    ],
)
def test_the_tree_is_mirrored(inputs, expected):
    library("music/a.wav", "music/x/a.wav", "music/x/y/c.aiff", "music/[live] 夜/b.FLAC")
    Path("music/cover.jpg").write_text("not audio")
    Path("music/._a.wav").write_text("left by macOS")
    assert not errors(process_files(inputs, "out", INVERT))
    assert inverted("out") == expected


def test_bad_files_stop_no_others():
    library("music/a.wav", "music/c.wav")
    Path("music/b.wav").write_text("not audio at all")
    Path("nothing").mkdir()
    found = errors(process_files(["music", "gone.wav", "nothing", "*.mp3"], "out", INVERT))
    assert inverted("out") == ["a.wav", "c.wav"]
    causes = ("b.wav is not audio", "gone.wav: No such file", "in nothing", "in *.mp3")
    assert all(cause in error for cause, error in zip(causes, found, strict=True))


def test_two_inputs_never_land_on_one_output():
    library("music/a.wav", "music/a.aiff", "music/b.wav")
    found = errors(process_files("music", "out", INVERT, format="flac", force=True))
    assert inverted("out") == ["b.flac"]
    assert len(found) == 2
    assert all("would both become" in error for error in found)


@pytest.mark.parametrize("names", [("a.wav", "A.wav"), ("\u00e9.wav", "e\u0301.wav")])
def test_two_names_clash_on_a_disk_that_ignores_case(monkeypatch, names):
    monkeypatch.setattr("rtdsp.files.batch.pairs._ignores_case", lambda folder: True)
    library(f"music/{names[0]}", "music/" + names[1].replace("wav", "aiff"))
    found = errors(process_files("music", "out", INVERT, format="flac", force=True))
    assert ["would both become" in error for error in found] == [True, True]


def test_no_output_lands_on_an_input():
    library("music/a.wav", "music/b.wav")
    found = errors(process_files("music", "music", INVERT, force=True))
    assert ["would overwrite the input" in error for error in found] == [True, True]
    np.testing.assert_array_equal(read("music/a.wav", "int16"), SAMPLES)


@pytest.mark.parametrize("inputs", ["music", "music/**/*.wav"])
def test_outputs_inside_the_input_folder_are_not_filtered_again(inputs):
    library("music/a.wav")
    for _ in range(2):
        process_files(inputs, "music/out", INVERT, force=True)
    assert inverted("music/out") == ["a.wav"]


def test_skip_existing_resumes():
    library("music/a.wav", "music/b.wav", "out/a.wav")
    assert (
        "exists; give --skip-existing or --force"
        in errors(process_files("music/a.wav", "out", INVERT))[0]
    )
    outcomes = process_files("music", "out", INVERT, skip_existing=True)
    assert [outcome.skipped for outcome in outcomes] == [True, False]
    np.testing.assert_array_equal(read("out/a.wav"), -read("out/b.wav"))


@pytest.mark.skipif(os.name != "posix", reason="needs links")
def test_in_place_filters_a_file_once_under_all_its_names():
    library("music/a.wav")
    Path("music/link.wav").symlink_to("a.wav")
    assert len(process_files(["music", "music/a.wav"], None, INVERT, in_place=True)) == 1
    assert inverted("music") == ["a.wav", "link.wav"]


def test_what_cannot_be_written_back_becomes_flac():
    library("a.wav")
    ffmpeg("-i", "a.wav", "b.wv")
    process_files("b.wv", "out", INVERT)
    assert inverted("out") == ["b.flac"]


def test_progress_and_outcomes_reach_the_calling_thread():
    library("a.wav", "b.wav")
    calls = []

    def note(value):
        calls.append((threading.current_thread(), value))

    outcomes = process_files("*.wav", "out", INVERT, progress=note, finished=note)
    assert {thread for thread, _ in calls} == {threading.current_thread()}
    assert all((threading.current_thread(), outcome) in calls for outcome in outcomes)
    assert calls[-1][1] == 1


def test_an_interruption_stops_files_midway(monkeypatch):
    def interrupt(share):
        if share:
            raise KeyboardInterrupt

    monkeypatch.setattr(render, "_BLOCK_SAMPLES", 2)
    for name in "abc":
        write(f"{name}.wav", integers(200_000))
    with pytest.raises(KeyboardInterrupt):
        process_files("*.wav", "out", INVERT, jobs=2, progress=interrupt)
    assert not list(Path("out").iterdir())


@pytest.mark.parametrize(
    ("out_dir", "options", "message"),
    [
        (None, {}, "give --out-dir or --in-place"),
        ("out", {"in_place": True}, "and not both"),
        ("out", {"jobs": 0}, "takes 1 to 256, not 0"),
        ("out", {"skip_existing": True, "force": True}, "goes with neither"),
    ],
)
def test_wrong_calls(out_dir, options, message):
    with pytest.raises(UsageError, match=message):
        process_files("music", out_dir, INVERT, **options)


def test_an_output_folder_that_cannot_be_made_fails_once():
    library("a.wav", "b.wav")
    with pytest.raises(AudioFileError, match=r"cannot write in b\.wav: it is not a folder"):
        process_files("a.wav", "b.wav", INVERT)


@pytest.mark.parametrize("kind", ["threads", "processes"])
def test_any_executor(kind):
    library("music/a.wav", "music/x/b.flac")
    Path("music/c.wav").write_text("")
    Path("invert.txt").write_text("-1")
    elsewhere = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), os.chdir, ["music"])
    with ThreadPoolExecutor(2) if kind == "threads" else elsewhere as executor:
        chain = Chain.parse("fir file=invert.txt")
        (error,) = errors(process_files("music", "out", chain, executor=executor))
    assert error.endswith("c.wav is empty")
    assert inverted("out") == ["a.wav", "x/b.flac"]


class Repeating(Executor):
    """As a cluster whose workers die just as they finish."""

    def submit(self, function):
        function()
        future = Future()
        try:
            future.set_result(function())
        except AudioFileError as error:
            future.set_exception(error)
        return future


def test_a_repeated_task_never_filters_twice():
    library("music/a.wav")
    assert not errors(process_files("music", "out", INVERT, executor=Repeating()))
    (error,) = errors(process_files("music", None, INVERT, executor=Repeating(), in_place=True))
    assert "it is not filtered again" in error
    assert inverted("music") == inverted("out") == ["a.wav"]


@pytest.mark.parametrize("appears", ["before the work", "after the work"])
def test_another_process_spares_an_output_that_has_appeared(appears):
    class Overtaken(Executor):
        def submit(self, function):
            with ThreadPoolExecutor(1) as pool:
                if appears == "before the work":
                    Path("out/a.wav").write_text("theirs")
                future = pool.submit(function)
            if appears == "after the work":
                Path("out/a.wav").write_text("theirs")
            return future

    library("music/a.wav")
    (error,) = errors(process_files("music", "out", INVERT, executor=Overtaken()))
    assert "exists" in error
    assert [path.read_text() for path in Path("out").iterdir()] == ["theirs"]


def test_a_cluster_finishes_though_a_worker_is_killed_midway():
    distributed = pytest.importorskip("distributed")
    long = integers(600_000) // 2
    Path("music").mkdir()
    for number in range(5):
        write(f"music/{number}.flac", long)
    killed = []

    def kill_a_writer(workers):
        deadline = time.monotonic() + 60
        while not killed and time.monotonic() < deadline:
            for worker in workers:
                if any(Path("out").glob(f".*-{worker}-*.part")):
                    psutil.Process(worker).kill()
                    killed.append(worker)
                    break
            time.sleep(0.002)

    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    quiet = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local, **quiet) as cluster:
        workers = [nanny.pid for nanny in cluster.workers.values()]
        killer = threading.Thread(target=kill_a_writer, args=[workers])
        killer.start()
        arguments = ["music", "--out-dir", "out", "-f", "gain invert=true"]
        done = CliRunner().invoke(command, [*arguments, "--cluster", cluster.scheduler_address])
        killer.join()
    assert killed
    assert (done.exit_code, done.stdout) == (0, "5 files written\n")
    assert len(list(Path("out").iterdir())) == 5
    for number in range(5):
        np.testing.assert_array_equal(read(f"out/{number}.flac", "int16"), -long)
