"""What other systems and other releases of Python do differently, imitated where it can be."""

import errno
import io
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from rtdsp import AudioFileError, atomic, process_file
from rtdsp.cli import main
from tests.files.support import FLAT, integers, read, wav, write
from tests.support import ROOT, run_rtdsp


class WindowsPipe(io.FileIO):
    """Claims that it can seek, moves nothing when asked to, and has its own error when closed."""

    def seekable(self):
        return True

    def tell(self):
        return 0

    def seek(self, *_):
        return 0

    def write(self, data):
        try:
            return super().write(data)
        except BrokenPipeError:
            raise OSError(errno.EINVAL, "Invalid argument") from None


def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    return WindowsPipe(writing, "w")


_IMPORT_AS_ON_WINDOWS = """
import importlib, pkgutil, sys, rtdsp
names = [module.name for module in pkgutil.walk_packages(rtdsp.__path__, "rtdsp.")]
left_out = "rtdsp.__main__", "rtdsp.engine.kernels", "rtdsp.live.desktop.guardian"
for _ in range(2):  # the first time loads the libraries, as for this system
    for name in names:
        if not name.startswith(left_out):
            importlib.import_module(name)
    for name in ("rtdsp", *names):
        sys.modules.pop(name, None)
    sys.modules.update(dict.fromkeys(("fcntl", "pulsectl", "pwd", "resource", "termios")))
    sys.platform = "win32"
"""


@pytest.mark.skipif(sys.platform == "win32", reason="there every test shows it")
def test_nothing_that_windows_imports_needs_posix():
    done = subprocess.run([sys.executable, "-c", _IMPORT_AS_ON_WINDOWS], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_no_pattern_has_a_possessive_group():
    """Python 3.11.2, as on Debian 12, matches those wrongly. Write (?>(?:...)*) instead."""
    possessive = re.compile(r"(?<!\\)\)(?:[*+?]|\{+[\d,]+\}+)\+")
    sources = (ROOT / "rtdsp").rglob("*.py")
    assert [path.name for path in sources if possessive.search(path.read_text("utf-8"))] == []


@pytest.mark.parametrize("kind", ["wav", "flac", "raw"])
def test_all_is_read_of_a_pipe_that_claims_it_can_seek(tmp_path, kind):
    samples = integers(88_200)
    flac = write(tmp_path / "in.flac", samples).read_bytes()
    data = {"wav": wav(samples), "flac": flac, "raw": samples.tobytes()}[kind]
    reading, writing = os.pipe()

    def feed():
        with os.fdopen(writing, "wb") as pipe:
            pipe.write(data)

    with ThreadPoolExecutor() as threads, io.BufferedReader(WindowsPipe(reading)) as pipe:
        threads.submit(feed)
        raw = "PCM_16,44100,2" if kind == "raw" else None
        result = process_file(pipe, tmp_path / "out.wav", FLAT, raw=raw)
    np.testing.assert_array_equal(read(tmp_path / "out.wav", "int16"), samples)
    assert not result.warnings


def test_a_closed_pipe_is_known_by_the_error_that_windows_gives(tmp_path, monkeypatch):
    source = write(tmp_path / "in.wav")
    process_file(source, tmp_path / "out.wav", FLAT)  # so that all is imported as for this system
    monkeypatch.setattr(sys, "platform", "linux")
    with closed_pipe() as pipe, pytest.raises(AudioFileError, match="Invalid argument"):
        process_file(source, pipe, FLAT)
    monkeypatch.setattr(sys, "platform", "win32")
    with closed_pipe() as pipe, pytest.raises(BrokenPipeError):
        process_file(source, pipe, FLAT)
    monkeypatch.setattr(main._rtdsp, "invoke", lambda _: print("a result"))
    with io.TextIOWrapper(io.BufferedWriter(closed_pipe())) as text, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", text)
        assert main._run(["stages"]) == 0


@pytest.mark.skipif(sys.platform != "win32", reason="elsewhere the locale decides")
def test_redirected_output_is_utf_8():
    assert "'Ω夜'" in run_rtdsp("Ω夜").stderr


def test_the_null_device_is_no_terminal():
    program = "from rtdsp.cli.common.terminal import has_terminal; raise SystemExit(has_terminal())"
    nowhere = dict.fromkeys(("stdin", "stdout"), subprocess.DEVNULL)
    assert subprocess.run([sys.executable, "-c", program], **nowhere).returncode == 0


@pytest.mark.skipif(sys.platform != "win32", reason="elsewhere a reader is no obstacle")
def test_a_file_that_is_being_read_is_replaced_once_it_is_free(tmp_path, monkeypatch):
    target = tmp_path / "eq.txt"
    target.write_text("old")
    with target.open() as reader:
        monkeypatch.setattr(atomic.time, "sleep", lambda _: reader.close())
        with atomic.replacing(target) as draft:
            draft.write_text("new")
    assert target.read_text() == "new"
