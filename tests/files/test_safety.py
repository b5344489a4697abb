"""Whatever goes wrong, the input and any earlier output stay whole."""

import contextlib
import dataclasses
import errno
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from rtdsp.atomic import remove_abandoned_drafts
from rtdsp.chain.chain import Chain
from rtdsp.errors import AudioFileError, UsageError
from rtdsp.files.process import process_file
from rtdsp.files.write.pcm_writer import PcmWriter
from rtdsp.files.write.sndfile_writer import SndfileWriter
from tests.files.support import FLAT, chunk, ffmpeg, integers, read, wav, write
from tests.support import RATE, disk_full_at, noise, posix_only, require_tool

INVERT = Chain.parse("gain invert=true")
OGG = {"ogg": {"format": "OGG"}, "opus": {"format": "OGG", "subtype": "OPUS"}}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@contextlib.contextmanager
def refused(folder, kind, message):
    before = contents(folder)
    with pytest.raises(kind, match=message):
        yield
    assert contents(folder) == before


def test_an_existing_output_needs_force(tmp_path):
    source, target = write(tmp_path / "in.wav"), write(tmp_path / "out.wav", np.zeros(9))
    with refused(tmp_path, AudioFileError, "out.wav exists; give --force"):
        process_file(source, target, FLAT)
    process_file(source, target, FLAT, force=True)
    np.testing.assert_array_equal(read(target), read(source))


def test_an_output_that_appears_meanwhile_is_not_replaced(tmp_path):
    source, target = write(tmp_path / "in.wav"), tmp_path / "out.wav"
    with pytest.raises(AudioFileError, match="File exists"):
        process_file(source, target, FLAT, progress=lambda _: target.write_text("theirs"))
    assert target.read_text() == "theirs"


@pytest.mark.parametrize(
    "alias", ["itself", "detour", pytest.param("symlink", marks=posix_only), "hard link", "open"]
)
def test_the_input_under_any_name_is_refused_as_the_output(tmp_path, alias):
    source, other = write(tmp_path / "in.wav"), tmp_path / "other.wav"
    (other.symlink_to if alias == "symlink" else other.hardlink_to)(source)
    names = {"itself": source, "detour": tmp_path / ".." / tmp_path.name / "in.wav"}
    with source.open("rb") as opened, refused(tmp_path, UsageError, "are the same file"):
        given = opened if alias == "open" else source
        process_file(given, names.get(alias, other), INVERT, force=True)


@posix_only
def test_in_place_follows_a_link_and_keeps_the_permissions(tmp_path):
    source, link = write(tmp_path / "in.flac", integers() // 2), tmp_path / "link.flac"
    source.chmod(0o640)
    link.symlink_to(source)
    process_file(link, None, INVERT, in_place=True)
    np.testing.assert_array_equal(read(source, "int16"), -(integers() // 2))
    assert link.is_symlink()
    assert source.stat().st_mode & 0o777 == 0o640
    assert len(contents(tmp_path)) == 2


def test_in_place_spares_a_file_that_was_not_wholly_decoded(tmp_path):
    source = write(tmp_path / "in.flac", noise(RATE, 2))
    data = bytearray(source.read_bytes())
    data[50_000:50_100] = bytes(100)
    source.write_bytes(data)
    with refused(tmp_path, AudioFileError, "damaged.*\nIt is not replaced"):
        process_file(source, None, INVERT, in_place=True)


def test_in_place_spares_a_file_with_more_after_its_audio(tmp_path):
    (tmp_path / "in.wav").write_bytes(wav(integers()) + b"ID3\3" + b"\xff" * 9000)
    with refused(tmp_path, AudioFileError, "data after the audio, so it is not replaced"):
        process_file(tmp_path / "in.wav", None, INVERT, in_place=True)


def test_in_place_spares_a_file_that_is_still_being_recorded(tmp_path):
    source = write(tmp_path / "in.wav")
    grown = source.read_bytes() + bytes(400)
    with pytest.raises(AudioFileError, match="changed while it was read"):
        process_file(
            source, None, INVERT, in_place=True, progress=lambda _: source.write_bytes(grown)
        )
    assert contents(tmp_path) == {"in.wav": grown}


def test_in_place_spares_an_edit_that_keeps_the_size(tmp_path):
    source = write(tmp_path / "in.wav")
    os.utime(source, (1e9, 1e9))
    edited = source.read_bytes()[:-400] + bytes(400)

    def edit(_):
        with source.open("r+b") as file:
            file.write(edited)

    with pytest.raises(AudioFileError, match="changed while it was read"):
        process_file(source, None, INVERT, in_place=True, progress=edit)
    assert contents(tmp_path) == {"in.wav": edited}


def test_in_place_does_not_take_bits_away_unasked(tmp_path):
    source = write(tmp_path / "in.flac", subtype="PCM_32", format="WAV")
    with refused(tmp_path, AudioFileError, "PCM_24, which holds less than its PCM_32"):
        process_file(source, None, INVERT, in_place=True)


def test_in_place_does_not_resample_unasked(tmp_path):
    source = write(tmp_path / "in.ogg", **OGG["ogg"])
    with refused(tmp_path, AudioFileError, "audio at 48000 Hz, not 44100 Hz"):
        process_file(source, None, INVERT, in_place=True, subtype="OPUS")


@pytest.mark.parametrize(
    ("name", "codec", "subtype"),
    [("a.ogg", "flac", None), ("a.m4a", "alac", "AAC"), ("a.wav", "pcm_s16le", "ULAW")],
)
def test_in_place_does_not_turn_lossless_into_lossy(tmp_path, name, codec, subtype):
    ffmpeg("-i", write(tmp_path / "in.wav"), "-c:a", codec, tmp_path / name)
    with refused(tmp_path, AudioFileError, f"would be replaced by lossy {subtype or 'VORBIS'}"):
        process_file(tmp_path / name, None, INVERT, in_place=True, subtype=subtype)


@pytest.mark.parametrize(
    "content",
    [
        wav(integers(), after=chunk(b"iXML", b"<NOTE/>" * 2000))[:-100],
        wav(integers(), after=chunk(b"\xa9nam", b"text" * 2000)),
        wav(integers(), after=bytes(8) + chunk(b"cue ", b"text" * 2000)),
        wav(integers(), after=chunk(b"data", b"more" * 2000)),
        wav(integers(), size=4000, riff_size=4036),
        wav(integers())[:-100],
    ],
    ids=["cut chunk", "odd name", "after zeros", "second data", "unfinished", "truncated"],
)
def test_in_place_spares_a_wav_file_in_doubt(tmp_path, content):
    (tmp_path / "in.wav").write_bytes(content)
    with refused(tmp_path, AudioFileError, "is not replaced"):
        process_file(tmp_path / "in.wav", None, INVERT, in_place=True)


@pytest.mark.parametrize(
    ("name", "after", "message"),
    [
        ("a.aiff", b"APPL\0\0\x10\0cut", "damaged or oversized data"),
        ("a.caf", b"mark" + bytes(6) + b"\x10\0cut", "damaged or oversized data"),
        ("a.w64", b"bext" + bytes(12) + (32).to_bytes(8, "little") + b"Take one", "the bext chunk"),
        ("a.ogg", b"TAG" + bytes(125), "data after the audio"),
    ],
    ids=["aiff", "caf", "w64", "ogg"],
)
def test_in_place_spares_what_it_cannot_carry(tmp_path, name, after, message):
    source = write(tmp_path / name)
    source.write_bytes(source.read_bytes() + after)
    with refused(tmp_path, AudioFileError, f"would lose {message}"):
        process_file(source, None, INVERT, in_place=True)
    assert process_file(source, tmp_path / "out.wav", INVERT).frames == 5000


def test_in_place_spares_samples_that_are_not_numbers(tmp_path):
    source = write(tmp_path / "in.wav", np.array([0, np.nan]), "FLOAT")
    with refused(tmp_path, AudioFileError, "1 sample of NaN.*\nIt is not replaced"):
        process_file(source, None, INVERT, in_place=True)


@pytest.mark.parametrize(("extension", "later"), [("opus", "the same"), ("ogg", "another rate")])
def test_a_chained_ogg_says_what_it_loses(tmp_path, extension, later):
    first = write(tmp_path / f"a.{extension}", rate=24000, **OGG[extension])
    second = write(tmp_path / "b", rate=24000 if later == "the same" else 12000, **OGG[extension])
    first.write_bytes(first.read_bytes() + second.read_bytes())
    require_tool("ffmpeg")
    with refused(tmp_path, AudioFileError, "not replaced|would be replaced"):
        process_file(first, None, INVERT, in_place=True)
    result = process_file(first, tmp_path / "out.wav", FLAT)
    assert "not kept: the tags of 1 later part of the chained Ogg" in result.notices
    if extension == "opus":
        assert "Opus made from 24000 Hz is decoded at 48000 Hz" in result.notices
        assert result.frames == pytest.approx(20_000, abs=1000)
    elif "rate change is not supported" in result.warnings[-1]:  # ffmpeg 9 stops there
        assert result.frames == pytest.approx(5_000, abs=500)
    else:
        assert "changes from 24000 Hz stereo to 12000 Hz stereo" in result.warnings[-1]
        assert result.frames == pytest.approx(15_000, abs=1000)


@pytest.mark.parametrize(
    ("damage", "message"),
    [(lambda block: block[1:], "4,999 frames, not 5,000"), (np.flipud, "its samples are not")],
)
def test_in_place_reads_back_what_it_wrote(tmp_path, monkeypatch, damage, message):
    source, sound_write = write(tmp_path / "in.wav"), PcmWriter.write
    monkeypatch.setattr(PcmWriter, "write", lambda self, block: sound_write(self, damage(block)))
    with refused(tmp_path, AudioFileError, f"in.wav is not written, since read back.*{message}"):
        process_file(source, None, INVERT, in_place=True)


@pytest.mark.parametrize(
    ("header", "message"),
    [({"rate": 48000}, "2 channels at 48000 Hz"), ({"channels": 1}, "1 channels? at 44100 Hz")],
)
def test_in_place_reads_back_the_header(tmp_path, monkeypatch, header, message):
    source, start = write(tmp_path / "in.wav"), PcmWriter.__init__

    def start_wrongly(self, stream, target, *arguments, **options):
        start(self, stream, dataclasses.replace(target, **header), *arguments, **options)

    monkeypatch.setattr(PcmWriter, "__init__", start_wrongly)
    with refused(tmp_path, AudioFileError, f"read back it has {message}, not 2 at 44100"):
        process_file(source, None, INVERT, in_place=True)


def test_in_place_notices_that_a_lossy_file_has_come_out_short(tmp_path, monkeypatch):
    source, encode = write(tmp_path / "in.ogg", noise(12_000, 2)), SndfileWriter.write
    monkeypatch.setattr(SndfileWriter, "write", lambda self, block: encode(self, block[:7000]))
    with refused(tmp_path, AudioFileError, "read back it holds 7,000 frames, not 12,000"):
        process_file(source, None, INVERT, in_place=True)


@pytest.mark.parametrize("extension", ["wav", "aiff", "caf", "w64", "au"])
@pytest.mark.parametrize("subtype", ["PCM_24", "FLOAT", "ULAW"])
def test_in_place_takes_a_sound_file(tmp_path, extension, subtype):
    source = write(tmp_path / f"in.{extension}", noise(1001, 1), subtype)
    before = read(source)[:1001]
    process_file(source, None, INVERT, in_place=True)
    np.testing.assert_array_equal(read(source)[:1001], -before)


@posix_only
@pytest.mark.parametrize("share", [0.5, 1], ids=["midway", "at the last byte"])
@pytest.mark.parametrize("extension", ["wav", "flac", "aiff", "ogg", "opus", "mp3"])
def test_a_full_disk(tmp_path, extension, share):
    source, target = write(tmp_path / "in.wav", noise(20_000, 2)), tmp_path / f"out.{extension}"
    process_file(source, target, FLAT)
    room = int(target.stat().st_size * share) - 1
    with refused(tmp_path, AudioFileError, "cannot write .*out.*too large"), disk_full_at(room):
        process_file(source, target, FLAT, force=True)


def test_a_disk_that_fails_only_when_flushed(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    source = write(tmp_path / "in.wav")
    monkeypatch.setattr(os, "fsync", fail)
    with refused(tmp_path, AudioFileError, "No space left"):
        process_file(source, None, INVERT, in_place=True)


def test_force_does_not_replace_a_read_only_output(tmp_path):
    source = write(tmp_path / "in.wav")
    write(tmp_path / "out.wav").chmod(0o444)
    with refused(tmp_path, AudioFileError, r"out\.wav is read-only"):
        process_file(source, tmp_path / "out.wav", INVERT, force=True)


@posix_only
def test_a_read_only_folder_or_file(tmp_path, monkeypatch):
    process_file(write(tmp_path / "in.wav"), tmp_path / "out.wav", FLAT)
    (tmp_path / "out.wav").chmod(0o666)
    (tmp_path / "in.wav").chmod(0o444)
    monkeypatch.chdir(tmp_path)
    before, user = contents(tmp_path), os.getuid()
    tmp_path.chmod(0o555)
    # Permissions do not bind root.
    if not user:
        os.setresuid(65534, 65534, 0)
    try:
        with pytest.raises(AudioFileError, match=r"cannot write out\.wav: Permission denied"):
            process_file("in.wav", "out.wav", INVERT, force=True)
        with pytest.raises(AudioFileError, match=r"in\.wav is read-only"):
            process_file("in.wav", None, INVERT, in_place=True)
    finally:
        if not user:
            os.setresuid(0, 0, 0)
        tmp_path.chmod(0o755)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "kill"] if os.name == "posix" else ["kill"])
def test_a_signal_midway(tmp_path, name):
    target = write(tmp_path / "out.wav")
    before = contents(tmp_path)
    command = [sys.executable, "-m", "rtdsp", "process", "-", target, "--force"]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        process.stdin.write(wav(integers(200_000), size=0))
        process.stdin.flush()
        while not any(draft.stat().st_size for draft in tmp_path.glob(".*.part")):
            assert process.poll() is None
            time.sleep(0.01)
        remove_abandoned_drafts(tmp_path)
        assert list(tmp_path.glob(".*.part"))
        if name == "kill":
            process.kill()
        else:
            process.send_signal(getattr(signal, name))
        assert (process.wait(30) == 130) == (name != "kill")
        assert b"Traceback" not in process.stderr.read()
    if name == "kill":  # its draft goes with the next run in that folder
        assert target.read_bytes() == before["out.wav"]
        process_file(target, None, FLAT, in_place=True)
    assert contents(tmp_path) == before


@posix_only
def test_a_named_pipe_is_written_to_and_not_replaced(tmp_path):
    source, pipe = write(tmp_path / "in.wav", integers(100)), tmp_path / "pipe"
    os.mkfifo(pipe)
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as listener:
        process_file(source, pipe, FLAT)
        assert listener.read() == source.read_bytes()
    assert pipe.is_fifo()
