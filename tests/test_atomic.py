"""Replacing a file. tests/files/test_safety.py has the failures on the way."""

import errno
import os
import subprocess
from pathlib import Path

import pytest

from rtdsp import atomic
from tests.support import posix_only


@posix_only
def test_the_draft_of_a_private_file_is_private(tmp_path):
    (target := tmp_path / "take.wav").touch(0o600)
    umask = os.umask(0o022)
    try:
        with atomic.replacing(target) as draft:
            assert draft.stat().st_mode & 0o777 == 0o600
        with atomic.replacing(tmp_path / "new.wav") as draft:
            assert draft.stat().st_mode & 0o777 == 0o644
    finally:
        os.umask(umask)


def test_a_replaced_file_has_a_new_time(tmp_path):
    """Backups go by the size and the time, and filtering often keeps the size."""
    (target := tmp_path / "take.wav").write_text("old")
    os.utime(target, (1e9, 1e9))
    with atomic.replacing(target) as draft:
        draft.write_text("new")
    assert target.stat().st_mtime > 1e9


def test_a_file_system_without_links_gets_the_new_file_and_keeps_an_old_one(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, os.strerror(errno.EPERM))

    monkeypatch.setattr(Path, "hardlink_to", refuse)
    target = tmp_path / "take.wav"
    with atomic.replacing(target, overwrite=False) as draft:
        draft.write_text("first")
    with pytest.raises(FileExistsError), atomic.replacing(target, overwrite=False) as draft:
        draft.write_text("second")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["first"]


@posix_only
def test_another_machines_draft_in_a_shared_folder_stays(tmp_path, monkeypatch):
    with subprocess.Popen(["true"]) as gone, monkeypatch.context() as patch:
        patch.setattr(os, "getpid", lambda: gone.pid)
        atomic.draft_path(tmp_path / "ours.wav").touch()
        patch.setattr(atomic, "_machine", lambda: "0123abcd")
        (theirs := atomic.draft_path(tmp_path / "theirs.wav")).touch()
    atomic.remove_abandoned_drafts(tmp_path)
    assert list(tmp_path.iterdir()) == [theirs]
