"""The formats that come out, as other programs read them."""

import io
import os
import subprocess

import numpy as np
import pytest
import soundfile

from rtdsp.chain.chain import Chain
from rtdsp.errors import AudioFileError, UsageError
from rtdsp.files.process import process_file
from rtdsp.files.write import pcm_writer, sndfile_writer
from tests.files.support import (
    FLAT,
    Pipe,
    chunks,
    decode,
    ffmpeg,
    ffmpeg_decode,
    integers,
    read,
    rising_channels,
    wav,
    write,
)
from tests.support import RATE, noise, peak_db, require_tool, tone

DEEP = ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ALAW", "ULAW")


@pytest.mark.parametrize(
    ("stored", "extension", "container", "subtype"),
    [
        *((each, "wav", "WAV", each) for each in ("PCM_U8", *DEEP)),
        *((each, "aiff", "AIFF", each) for each in DEEP),
        ("PCM_U8", "aif", "AIFF", "PCM_S8"),
        ("PCM_U8", "flac", "FLAC", "PCM_S8"),
        ("ALAW", "FLAC", "FLAC", "PCM_16"),
        ("MS_ADPCM", "wav", "WAV", "PCM_16"),
        ("PCM_24", "caf", "CAF", "PCM_24"),
        ("PCM_24", "w64", "W64", "PCM_24"),
        ("PCM_24", "au", "AU", "PCM_24"),
        ("PCM_24", "rf64", "RF64", "PCM_24"),
    ],
)
def test_the_sample_format_follows_the_input(tmp_path, stored, extension, container, subtype):
    # An odd count of bytes needs padding, which must not become a frame.
    source = write(tmp_path / "in.wav", noise(1001, 1), stored)
    target = tmp_path / f"out.{extension}"
    process_file(source, target, FLAT)
    assert (soundfile.info(target).format, soundfile.info(target).subtype) == (container, subtype)
    np.testing.assert_array_equal(read(target), read(source))


def test_a_flat_wav_file_is_the_same_to_the_byte(tmp_path):
    (tmp_path / "in.wav").write_bytes(wav(integers()))
    process_file(tmp_path / "in.wav", tmp_path / "out.wav", FLAT)
    assert (tmp_path / "out.wav").read_bytes() == wav(integers())


def test_a_depth_that_does_not_fit_is_named_and_dithered(tmp_path):
    result = process_file(write(tmp_path / "in.wav", subtype="FLOAT"), tmp_path / "a.flac", FLAT)
    assert result.notices[0] == "FLOAT is written as PCM_24"
    assert result.dithered


def test_decoded_lossy_audio_is_kept_as_floats(tmp_path):
    source = write(tmp_path / "in.ogg", np.sign(tone(300)) * 0.99)
    process_file(source, tmp_path / "out.wav", FLAT)
    assert peak_db(read(source)) > 0
    np.testing.assert_array_equal(read(tmp_path / "out.wav"), read(source))


@pytest.mark.parametrize("extension", ["ogg", "opus", "mp3", "m4a"])
def test_lossy_output_lines_up_with_its_input(tmp_path, extension):
    sound = np.column_stack([tone(440, 0.5, -6, 48000), tone(1000, 0.5, -12, 48000)])
    sound *= np.hanning(len(sound))[:, None]
    require_tool("ffmpeg")
    target = tmp_path / f"out.{extension}"
    process_file(
        write(tmp_path / "in.wav", sound, rate=48000),
        target,
        FLAT,
        subtype="AAC" if extension == "m4a" else None,
    )
    decoded = ffmpeg_decode(target, 2) if extension == "m4a" else read(target)
    assert len(sound) <= len(decoded) <= len(sound) + 1023 * (extension == "m4a")
    assert len(decode(target)[0]) == len(sound)
    assert peak_db(decoded[: len(sound)] - sound) < -35


def test_lossless_m4a_stays_lossless(tmp_path):
    source = write(tmp_path / "in.wav", subtype="PCM_24")
    ffmpeg("-i", source, "-c:a", "alac", tmp_path / "a.m4a")
    assert process_file(tmp_path / "a.m4a", tmp_path / "b.m4a", FLAT).subtype == "ALAC_24"
    np.testing.assert_array_equal(ffmpeg_decode(tmp_path / "b.m4a", 2), read(source))


@pytest.mark.parametrize("subtype", ["ULAW", "ALAW", "MS_ADPCM", "IMA_ADPCM"])
def test_coded_wav_saturates(tmp_path, subtype):
    loud = tone(100, 0.2, 12)
    loud[-1] = 1e20
    source = write(tmp_path / "in.wav", loud, "FLOAT")
    result = process_file(source, tmp_path / "out.wav", FLAT, subtype=subtype)
    written = read(tmp_path / "out.wav")[: len(loud), 0]
    assert result.clipped > 0
    # ADPCM lags behind a steep edge, but a sample that wrapped would be off by 2.
    assert np.abs(written - np.clip(loud, -1, 1))[:-1].max() < 0.4


@pytest.mark.parametrize(("extension", "rate"), [("opus", 44100), ("mp3", 96000)])
def test_a_rate_that_the_codec_lacks(tmp_path, extension, rate):
    source = write(tmp_path / "in.wav", noise(rate // 10), rate=rate)
    with pytest.raises(UsageError, match=f"cannot hold {rate} Hz; give --rate 48000"):
        process_file(source, tmp_path / f"out.{extension}", FLAT, rate=rate)
    result = process_file(source, tmp_path / f"out.{extension}", FLAT)
    assert "resampled to 48000 Hz" in result.notices[0]
    assert read(tmp_path / f"out.{extension}").shape == (4800, 1)


def test_too_many_channels_for_the_format(tmp_path):
    with pytest.raises(AudioFileError, match="MP3 holds at most 2 channels, not 6"):
        process_file(write(tmp_path / "in.wav", noise(100, 6)), tmp_path / "out.mp3", FLAT)


def test_vorbis_of_millions_of_frames_does_not_crash(tmp_path):
    process_file(write(tmp_path / "in.wav", np.zeros(2_300_000)), tmp_path / "out.ogg", FLAT)
    assert soundfile.info(tmp_path / "out.ogg").frames == 2_300_000


def test_ogg_surround_is_written_in_its_own_order(tmp_path):
    process_file(write(tmp_path / "in.wav", rising_channels(6)), tmp_path / "out.ogg", FLAT)
    assert (np.diff(ffmpeg_decode(tmp_path / "out.ogg", 6).std(axis=0)) > 0).all()


def test_no_audio_in_formats_that_can_and_cannot_hold_none(tmp_path):
    source = write(tmp_path / "in.wav", np.zeros((0, 2)))
    process_file(source, tmp_path / "out.flac", FLAT)
    assert decode(tmp_path / "out.flac")[0].shape == (0, 2)
    with pytest.raises(AudioFileError, match="holds no audio, and OGG cannot be empty"):
        process_file(source, tmp_path / "out.ogg", FLAT)


@pytest.mark.parametrize("piped", [False, True], ids=["known length", "unknown length"])
@pytest.mark.parametrize(("frames", "container"), [(4900, "WAV"), (5000, "RF64")])
def test_wav_becomes_rf64_at_its_limit(tmp_path, monkeypatch, piped, frames, container):
    monkeypatch.setattr(pcm_writer, "RIFF_LIMIT", 20_000)
    source = Pipe(wav(integers(frames), size=0)) if piped else io.BytesIO(wav(integers(frames)))
    process_file(source, tmp_path / "out.wav", FLAT)
    assert soundfile.info(tmp_path / "out.wav").format == container
    for samples in (read(tmp_path / "out.wav"), ffmpeg_decode(tmp_path / "out.wav", 2)):
        np.testing.assert_array_equal(samples * 32768, integers(frames))


def test_aiff_is_refused_at_its_limit(tmp_path, monkeypatch):
    monkeypatch.setitem(sndfile_writer.SIZE_LIMITS, "AIFF", 10_000)
    with pytest.raises(AudioFileError, match="AIFF as PCM_16 ends at 4 GiB"):
        process_file(write(tmp_path / "in.wav"), tmp_path / "out.aiff", FLAT)
    assert not (tmp_path / "out.aiff").exists()


def test_a_pipe_gets_true_sizes_where_they_are_known(tmp_path):
    source, pipe = write(tmp_path / "in.wav", noise(1001), "PCM_24"), Pipe()
    process_file(source, pipe, FLAT)
    assert chunks(pipe.getvalue())[b"data"] == chunks(source.read_bytes())[b"data"]


@pytest.mark.skipif(os.name != "posix", reason="Windows does not tell whether a file appends")
@pytest.mark.parametrize("mode", ["wb", "ab"])
def test_a_redirected_stream_gets_true_sizes_unless_it_appends(tmp_path, mode):
    with (tmp_path / "out").open(mode) as stream:
        process_file(Pipe(wav(integers(), size=0)), stream, FLAT)
    np.testing.assert_array_equal(read(tmp_path / "out", "int16"), integers())
    assert ((tmp_path / "out").read_bytes()[4:8] == b"\xff" * 4) == (mode == "ab")


@pytest.mark.parametrize("container", ["wav", "flac"])
def test_sox_and_ffmpeg_read_a_pipe_of_unknown_length(container):
    pipe = Pipe()
    process_file(Pipe(wav(integers(), size=0)), pipe, FLAT, format=container)
    assert ffmpeg("-i", "-", "-f", "s16le", "-", input=pipe.getvalue()) == integers().tobytes()
    command = [require_tool("sox"), "-V1", "-t", container, "-", "-t", "s16", "-"]
    assert subprocess.check_output(command, input=pipe.getvalue()) == integers().tobytes()


def test_a_pipe_can_be_normalized(tmp_path):
    process_file(Pipe(wav(integers(), size=0)), tmp_path / "out.wav", FLAT, normalize=-6)
    assert peak_db(read(tmp_path / "out.wav")) == pytest.approx(-6, abs=0.001)
    assert len(read(tmp_path / "out.wav")) == 3000


@pytest.mark.parametrize("name", ["PCM_16", "s16le"])
def test_raw_in_and_out(name):
    pipe, invert = Pipe(), Chain.parse("gain invert=true")
    samples = integers() // 2
    process_file(Pipe(samples.tobytes()), pipe, invert, raw=f"{name},{RATE},2", format="raw")
    assert pipe.getvalue() == (-samples).tobytes()
