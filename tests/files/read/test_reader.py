import struct

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from rtdsp.errors import AudioFileError
from rtdsp.files.read.reader import open_audio
from tests.files.support import (
    Pipe,
    chunk,
    decode,
    ffmpeg,
    ffmpeg_decode,
    integers,
    read,
    rising_channels,
    wav,
    write,
)
from tests.support import RATE, noise, peak_db, tone

PLAIN = ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")


@pytest.mark.parametrize(
    ("container", "subtype", "endian"),
    [
        *((kind, subtype, "FILE") for kind in ("WAV", "WAVEX", "RF64") for subtype in PLAIN),
        *(("WAV", subtype, "BIG") for subtype in PLAIN),
        *(("WAV", s, "FILE") for s in ("PCM_U8", "ALAW", "ULAW", "MS_ADPCM", "IMA_ADPCM")),
        *((kind, "PCM_24", "FILE") for kind in ("AIFF", "FLAC", "CAF", "W64", "AU")),
        ("AIFF", "PCM_S8", "FILE"),
        ("OGG", "VORBIS", "FILE"),
        ("OGG", "OPUS", "FILE"),
        ("MP3", "MPEG_LAYER_III", "FILE"),
    ],
)
def test_blocks_of_a_file_or_a_pipe_equal_a_whole_read(tmp_path, container, subtype, endian):
    path = write(tmp_path / "no extension", None, subtype, 48000, format=container, endian=endian)
    for place in (path, Pipe(path.read_bytes())):
        samples, warnings = decode(place, 777)
        np.testing.assert_array_equal(samples, read(path))
        assert not warnings


def loud_then_silent(tmp_path):
    return write(tmp_path / "in.wav", np.concatenate([noise(RATE // 2), np.zeros(2 * RATE)]))


@pytest.mark.parametrize("quality", [("-q:a", 9), ("-b:a", "32k")])
def test_mp3_in_blocks_is_not_corrupted_by_seeking(tmp_path, quality):
    sound = tone(440, 2, -6) * (tone(3, 2, 0) > 0) + noise(2 * RATE) / 10
    ffmpeg("-i", write(tmp_path / "in.wav", sound), *quality, tmp_path / "a.mp3")
    samples, _ = decode(tmp_path / "a.mp3", 1000)
    assert peak_db(samples - ffmpeg_decode(tmp_path / "a.mp3", 1)) < -100


@pytest.mark.parametrize("junk", [0, 5000])
def test_mp3_with_no_count_of_its_frames_is_read_to_its_end(tmp_path, monkeypatch, junk):
    path = tmp_path / "a.mp3"
    ffmpeg("-i", loud_then_silent(tmp_path), "-q:a", 2, "-write_xing", 0, path)
    expected = ffmpeg_decode(path, 1)
    path.write_bytes(path.read_bytes() + bytes(junk))
    monkeypatch.setenv("PATH", "")
    assert peak_db(decode(path, 100 * 1152)[0] - expected) < -100


@pytest.mark.parametrize("extension", ["mp3", "ogg"])
def test_files_joined_end_to_end_are_read_to_the_end(tmp_path, extension):
    parts = [tmp_path / f"{name}.{extension}" for name in "ab"]
    for part in parts:
        ffmpeg("-i", write(tmp_path / "in.wav", tone(440, dbfs=-6)), part)
    (tmp_path / "both").write_bytes(b"".join(part.read_bytes() for part in parts))
    samples, _ = decode(tmp_path / "both")
    assert 1.99 * RATE < len(samples) < 2.2 * RATE
    assert peak_db(samples[-RATE // 4 :]) == pytest.approx(-6, abs=1)


def test_mp3_that_is_not_read_to_its_end_says_so(tmp_path):
    first = write(tmp_path / "a.mp3", noise(RATE)).read_bytes()
    other = write(tmp_path / "b.mp3", noise(RATE, 2), rate=22050).read_bytes()
    assert "the rest is left out" in decode(Pipe(first + other))[1][0]
    with open_audio(Pipe(first + b"junk between" + first)) as source:
        assert source.left_out == ["data after the audio"]


def test_flac_of_unknown_length(tmp_path):
    source = write(tmp_path / "in.wav", integers(10_000))
    (tmp_path / "a.flac").write_bytes(ffmpeg("-i", source, "-f", "flac", "-"))
    samples, warnings = decode(tmp_path / "a.flac", 3000)
    np.testing.assert_array_equal(samples, read(source))
    assert not warnings


@pytest.mark.parametrize("extension", ["wav", "aiff", "au", "w64", "flac", "ogg", "mp3"])
def test_a_truncated_file_gives_what_it_holds_and_a_warning(tmp_path, extension):
    path = write(tmp_path / f"a.{extension}", noise(3 * RATE, 2))
    whole = read(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 7 // 10])
    samples, warnings = decode(path)
    assert 0.6 * len(whole) < len(samples) < 0.71 * len(whole)
    np.testing.assert_array_equal(samples, whole[: len(samples)])
    assert len(warnings) == 1
    assert f"truncated or damaged: it holds {len(samples):,} frames" in warnings[0]


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize(
    ("size", "riff_size"),
    [(0, 0), (0, 8), (0, 36), (0xFFFFFFFF, 0xFFFFFFFF), (0x7FFFF000, 0x7FFFF024), (2**31, 2**31)],
)
def test_wav_with_no_true_size_is_read_to_its_end(tmp_path, size, riff_size, piped):
    data = wav(integers(), size=size, riff_size=riff_size)
    (tmp_path / "a.wav").write_bytes(data)
    samples, warnings = decode(Pipe(data) if piped else tmp_path / "a.wav")
    np.testing.assert_array_equal(samples * 32768, integers())
    assert bool(warnings) == (size == 0 and not piped)


def test_wav_whose_recorder_died_between_updates_of_the_header(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav(integers(), size=4000, riff_size=4036))
    samples, warnings = decode(tmp_path / "a.wav")
    np.testing.assert_array_equal(samples * 32768, integers())
    assert "never finished" in warnings[0]


def test_wav_with_a_damaged_chunk_before_its_audio_is_read_with_a_warning(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav(integers(), before=chunk(b"\xe9t\xe9 ", b"junk")))
    samples, warnings = decode(tmp_path / "a.wav")
    np.testing.assert_array_equal(samples * 32768, integers())
    assert "damaged header" in warnings[0]


def test_unfinished_adpcm(tmp_path):
    path = write(tmp_path / "a.wav", subtype="IMA_ADPCM")
    whole, data = read(path), bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.index(b"data") + 4, 0)
    path.write_bytes(data)
    np.testing.assert_array_equal(decode(path)[0], whole)


@pytest.mark.parametrize("frames", [0, 100])
@pytest.mark.parametrize("after", [chunk(b"LIST", b"INFO" + bytes(9000)), b"ID3\3" + bytes(9000)])
def test_what_follows_the_audio_is_not_taken_for_it(tmp_path, frames, after):
    (tmp_path / "a.wav").write_bytes(wav(integers(frames), after=after))
    assert len(decode(tmp_path / "a.wav")[0]) == frames


@pytest.mark.parametrize("name", [b"iXML", b"1st!", b"\xa9nam", b"\0\1\2\3"])
@pytest.mark.parametrize(("cut", "counted"), [(0, True), (100, True), (0, False)])
def test_a_damaged_or_oddly_named_chunk_is_not_taken_for_audio(tmp_path, name, cut, counted):
    data = wav(integers(100), after=chunk(name, b"text" * 3000), riff_size=None if counted else 436)
    (tmp_path / "a.wav").write_bytes(data[: len(data) - cut])
    assert len(decode(tmp_path / "a.wav")[0]) == 100


def test_an_ogg_page_that_is_missing_gives_a_warning(tmp_path):
    pages = write(tmp_path / "a.ogg", noise(2 * RATE, 2)).read_bytes().split(b"OggS")
    (tmp_path / "a.ogg").write_bytes(b"OggS".join(pages[:6] + pages[7:]))
    assert "truncated or damaged" in decode(tmp_path / "a.ogg")[1][0]


def test_an_odd_chunk_without_its_pad_byte(tmp_path):
    data = wav(integers(), before=chunk(b"note", b"odd")[:-1])
    np.testing.assert_array_equal(decode(Pipe(data))[0] * 32768, integers())


@pytest.mark.parametrize(("name", "codec"), [("a.m4a", "alac"), ("a.ogg", "flac")])
def test_what_libsndfile_cannot_open_needs_ffmpeg(tmp_path, monkeypatch, name, codec):
    source = write(tmp_path / "in.wav", subtype="PCM_24")
    ffmpeg("-i", source, "-c:a", codec, tmp_path / name)
    np.testing.assert_array_equal(decode(tmp_path / name)[0], read(source))
    monkeypatch.setenv("PATH", "")
    with pytest.raises(AudioFileError, match="install ffmpeg"):
        decode(tmp_path / name)


def test_a_playlist_is_not_followed(tmp_path):
    write(tmp_path / "other.wav")
    (tmp_path / "list.m4a").write_text("ffconcat version 1.0\nfile other.wav\n")
    with pytest.raises(AudioFileError, match="is not audio"):
        decode(tmp_path / "list.m4a")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.wav", None, "cannot read .*a.wav: No such file"),
        ("a.wav", b"", "a.wav is empty"),
        ("a.wav", b"Dear diary,\n" * 50, "a.wav is not audio"),
        ("a.wav", wav(integers())[:30], "a.wav is not audio"),
        ("a.wav", wav(integers(10, 65)), "has 65 channels, and rtdsp takes 1 to 64"),
        ("a.raw", bytes(100), "has no header; give its format"),
    ],
    ids=["missing", "empty", "text", "half a header", "too wide", "raw"],
)
def test_bad_input_is_named(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(AudioFileError, match=message):
        decode(tmp_path / name)


@given(st.lists(st.tuples(st.integers(12, 60), st.integers(0, 255)), min_size=1, max_size=4))
def test_a_damaged_header_gives_audio_or_a_clear_error(changes):
    data = bytearray(wav(integers(200), before=chunk(b"LIST", b"INFO")))
    for at, value in changes:
        data[at] = value
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", "")
        try:
            samples, _ = decode(Pipe(data))
        except AudioFileError as error:
            assert "the stream" in str(error)
        else:
            assert samples.size <= 8 * len(data)


@pytest.mark.parametrize("channels", [3, 5, 6, 7, 8])
def test_ogg_surround_comes_in_the_order_of_wav(tmp_path, channels):
    source = write(tmp_path / "in.flac", rising_channels(channels))
    ffmpeg("-i", source, "-q:a", 8, tmp_path / "a.ogg")
    assert soundfile.info(tmp_path / "a.ogg").subtype == "VORBIS"
    assert (np.diff(decode(tmp_path / "a.ogg")[0].std(axis=0)) > 0).all()
