"""Temporary files, when a run is killed."""

import contextlib
import subprocess
import sys
import tempfile

import pytest

import rtdsp
from rtdsp.atomic import draft_path
from rtdsp.files import places
from rtdsp.files.batch.batch import process_files
from tests.files.support import FLAT, write
from tests.support import noise, posix_only

# It stops for good as the first track of the album is being tried out.
STALLING_ALBUM = """
import sys, threading
import rtdsp
from rtdsp.files import places
from rtdsp.files.write.pcm_writer import PcmWriter

def stall(*_):
    print("writing", flush=True)
    threading.Event().wait()

if sys.argv[3] == "named":
    places._descriptor_folder = lambda: None
PcmWriter.finish = stall
rtdsp.process_files(sys.argv[1], sys.argv[2], rtdsp.Chain(), lufs=-20, album=True)
"""


@pytest.mark.parametrize("kind", ["named", "nameless"] if sys.platform == "linux" else ["named"])
def test_a_killed_album_leaves_no_audio_for_good(tmp_path, monkeypatch, kind):
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    monkeypatch.setattr(places, "_descriptor_folder", lambda: None)

    def left_after_another_run():
        with contextlib.ExitStack() as stack:
            places.scratch_path(stack)
        return len(list(temporary.iterdir()))

    album = write(tmp_path / "a.wav", noise(30_000, 2))
    command = [sys.executable, "-c", STALLING_ALBUM, album, tmp_path / "out", kind]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline().strip() == b"writing"
            assert left_after_another_run() == (kind == "named")
        finally:
            process.kill()
    assert left_after_another_run() == 0


@posix_only
def test_a_batch_removes_a_killed_draft_from_behind_a_link(tmp_path, monkeypatch):
    (tmp_path / "links").mkdir()
    (tmp_path / "links/a.wav").symlink_to(real := write(tmp_path / "a.wav"))
    with subprocess.Popen(["true"]) as gone, monkeypatch.context() as patch:
        patch.setattr("os.getpid", lambda: gone.pid)
        draft_path(real).touch()
    process_files(tmp_path / "links", None, FLAT, in_place=True)
    assert not list(tmp_path.glob(".*"))


@posix_only
def test_saving_a_preset_removes_the_draft_of_a_killed_save(tmp_path, monkeypatch):
    with subprocess.Popen(["true"]) as gone, monkeypatch.context() as patch:
        patch.setattr("os.getpid", lambda: gone.pid)
        draft_path(tmp_path / "old.toml").touch()
    rtdsp.save(FLAT, tmp_path / "new.toml")
    assert [path.name for path in tmp_path.iterdir()] == ["new.toml"]
