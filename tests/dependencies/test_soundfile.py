"""What rtdsp/files/containers/soundfile_internals.py needs of soundfile, name by name."""

import io
import re

import numpy as np
import pytest
import soundfile

from rtdsp.files.containers import soundfile_internals as internals
from tests.support import ROOT


def encoded(rate, format, subtype):
    file = io.BytesIO()
    soundfile.write(file, 0.1 * np.sin(np.arange(rate) / 5), rate, subtype, format=format)
    file.seek(0)
    return file


def test_ffi_is_the_cffi_interface():
    assert soundfile._ffi.new("int*", 7)[0] == 7
    assert not soundfile._ffi.NULL


def test_snd_has_sf_command():
    arguments = [each.cname for each in soundfile._ffi.typeof(soundfile._snd.sf_command).args]
    assert arguments[1:] == ["int", "void *", "int"]


def test_file_is_the_handle_that_sf_command_takes():
    handle = soundfile._ffi.typeof(soundfile._snd.sf_command).args[0]
    with soundfile.SoundFile(encoded(8000, "WAV", "PCM_16")) as sound:
        assert soundfile._ffi.typeof(sound._file) is handle


def test_seekable_decides_whether_a_read_seeks(monkeypatch):
    with internals.ForwardReader(encoded(8000, "FLAC", "PCM_16")) as sound:
        monkeypatch.setattr(soundfile.SoundFile, "seek", lambda *_: pytest.fail("it has sought"))
        assert len(sound.read(out=np.empty((100, 1)))) == 100


def test_set_original_samplerate_changes_the_rate_that_opus_decodes_at():
    with internals.ForwardReader(encoded(16000, "OGG", "OPUS")) as sound:
        internals.set_opus_decoding_rate(sound, 48000)
        assert len(sound.read(out=np.empty((50_000, 1)))) == 48000


def test_update_header_now_gives_an_empty_flac_its_header():
    file = io.BytesIO()
    with soundfile.SoundFile(file, "w", 8000, 1, format="FLAC") as sound:
        internals.write_header_now(sound)
    assert file.getvalue().startswith(b"fLaC")


def test_no_other_module_uses_a_private_name():
    private = re.compile(r"\b(?:soundfile|sound)\._[a-z]|from soundfile import")
    sources = {path: path.read_text("utf-8") for path in (ROOT / "rtdsp").rglob("*.py")}
    users = {p.name for p, text in sources.items() if "soundfile" in text and private.search(text)}
    assert users == {"soundfile_internals.py"}
