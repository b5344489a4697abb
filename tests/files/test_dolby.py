"""AC-3 and E-AC-3: the range words, dialnorm, and the rest of the bit stream information."""

import io
import re
import subprocess

import numpy as np
import pytest

from rtdsp.chain.chain import Chain
from rtdsp.errors import AudioFileError
from rtdsp.files.containers import ac3
from rtdsp.files.containers.dolby import Dolby
from rtdsp.files.process import process_file
from tests.files.support import FLAT, ffmpeg, ffmpeg_decode, read
from tests.support import level_db, require_tool

SINE_DB = -18.06  # of ffmpeg's sine
FRAME_BYTES = 768  # at 192 kbit/s


def encode(codec, *options, channels=1, seconds=0.5, rate=48000):
    sine = "-f", "lavfi", "-i", f"sine=1000:r={rate}:d={seconds}", "-ac", channels
    return ffmpeg(*sine, "-c", codec, "-b:a", "192k", *options, "-f", codec, "-")


def with_field(stream, flag_at, bits):
    """Sets a flag in each frame and puts its field after it. A sine leaves room at the end."""
    frames = np.unpackbits(np.frombuffer(stream, np.uint8)).reshape(-1, 8 * FRAME_BYTES)
    assert not frames[:, flag_at].any()
    field = np.tile([1, *map(int, bits)], (len(frames), 1))
    longer = np.hstack([frames[:, :flag_at], field, frames[:, flag_at + 1 :]])
    return np.packbits(longer[:, : 8 * FRAME_BYTES]).tobytes()


def film_of(stream, folder, codec="ac3"):
    ffmpeg("-f", codec, "-i", "-", "-c", "copy", folder / "a.mka", input=stream)
    return folder / "a.mka"


def header_fields(path, *names):
    """Their codes in the first frame, as MediaInfo reads them."""
    trace = subprocess.check_output([require_tool("mediainfo"), "--Details=1", path], text=True)
    return [int(re.search(rf" {name}\b[^:\n]*: +(\d+)", trace)[1]) for name in names]


@pytest.mark.parametrize(("codec", "dynrnge_at"), [("ac3", 67), ("eac3", 87)])
def test_night_mode_is_not_applied(tmp_path, codec, dynrnge_at):
    path = tmp_path / f"a.{codec}"
    path.write_bytes(with_field(encode(codec, seconds=1), dynrnge_at, "11000000"))

    def level(samples):
        return level_db(samples[4800:43200, 0], 1000, 48000)

    assert level(ffmpeg_decode(path, 1)) == pytest.approx(SINE_DB - 12.04, abs=0.1)
    result = process_file(path, tmp_path / "out.wav", FLAT)
    assert level(read(tmp_path / "out.wav")) == pytest.approx(SINE_DB, abs=0.1)
    assert ["night mode" in notice for notice in result.notices] == [True]


@pytest.mark.parametrize(
    ("codec", "channels", "options"),
    [
        ("ac3", 6, "-surround_mixlev 0 -ltrt_cmixlev 0.841 -dsurex_mode on -ad_conv_type hdcd"),
        ("eac3", 2, "-dsur_mode on -audio_service_type vi -copyright 1"),
    ],
)
def test_in_place_keeps_the_header_bit_for_bit(tmp_path, codec, channels, options):
    options += " -dialnorm -24 -mixing_level 105 -room_type small"
    stream = encode(codec, *options.split(), channels=channels)
    film = film_of(stream, tmp_path, codec)
    result = process_file(film, None, Chain.parse("gain db=-3"), in_place=True)
    assert result.notices == ("lossy audio is encoded again, which loses a little more",)
    header = stream[4:15] if codec == "ac3" else stream[:10]  # it follows AC-3's checksum
    assert film.read_bytes().count(header) >= len(stream) // FRAME_BYTES


def test_the_other_dolby_codec_gets_the_levels(tmp_path):
    film = film_of(encode("ac3", "-center_mixlev", 0.5, "-dialnorm", -27, channels=6), tmp_path)
    process_file(film, tmp_path / "b.mka", FLAT, subtype="EAC3")
    assert header_fields(tmp_path / "b.mka", "dialnorm", "lorocmixlev") == [27, 6]  # -6 dB
    enhanced = ac3.read_headers(io.BytesIO(encode("eac3", "-loro_cmixlev", 1, channels=6)))
    options = dict(Dolby.from_headers(enhanced).carry("AC3", 6, False, None).options)
    assert (options["loro_cmixlev"], options["center_mixlev"]) == (1, 0.707)


def test_dialnorm_states_the_new_loudness_if_it_stated_the_old(tmp_path):
    film = film_of(encode("ac3", "-dialnorm", -24), tmp_path)
    result = process_file(film, tmp_path / "b.mka", FLAT, lufs=-16)
    assert header_fields(tmp_path / "b.mka", "dialnorm") == [16]
    assert "dialnorm goes from -24 to -16" in result.notices[-1]
    unmeasured = Dolby({"dialnorm": -31}, (), False).carry("AC3", 2, False, -16)
    assert unmeasured.options == (("dialnorm", -31),)


def test_another_codec_names_what_it_loses(tmp_path):
    film = film_of(encode("ac3", "-dialnorm", -24, "-dsur_mode", "on", channels=2), tmp_path)
    lost = "dialnorm (which plays the input 7 dB quieter), the Dolby Surround flag"
    with pytest.raises(AudioFileError, match=re.escape(f"would lose {lost}, so")):
        process_file(film, None, FLAT, subtype="FLAC_24", in_place=True)


def test_a_dialnorm_that_changes_is_named_and_the_commonest_is_kept(tmp_path):
    advert, programme = (
        encode("ac3", "-dialnorm", -18, seconds=0.1),
        encode("ac3", "-dialnorm", -24),
    )
    film = film_of(advert + programme, tmp_path)
    with pytest.raises(AudioFileError, match="lose the changes of dialnorm between -24 and -18 dB"):
        process_file(film, None, FLAT, in_place=True)
    headers = ac3.read_headers(io.BytesIO(advert + programme))
    assert Dolby.from_headers(headers).fields["dialnorm"] == -24


def test_in_place_spares_atmos(tmp_path):
    # After addbsie: a length of two bytes, the flag for objects, and their count.
    stream = with_field(encode("eac3", channels=6), 53, f"{1:06b}{1:08b}{16:08b}")
    with pytest.raises(AudioFileError, match="would lose the Dolby Atmos objects, so"):
        process_file(film_of(stream, tmp_path, "eac3"), None, FLAT, in_place=True)


def test_every_frame_is_found_among_damage(monkeypatch):
    rate = 44100  # at which frames differ in size
    monkeypatch.setattr(ac3, "_READ_BYTES", 5000)
    stream = encode("ac3", "-dialnorm", -20, seconds=32 * 1536 / rate - 0.01, rate=rate)
    headers = ac3.read_headers(io.BytesIO(b"junk" + stream[:100] + stream))
    assert {header.fields["dialnorm"] for header, _ in headers} == {-20}
    assert sum(count for _, count in headers) == 32
