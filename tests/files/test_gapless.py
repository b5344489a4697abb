"""The iTunSMPB tag, which gives the exact length of a track."""

import shutil

import numpy as np
import pytest
from mutagen import id3
from mutagen.mp4 import MP4

from rtdsp.files.process import process_file
from tests.files.support import FLAT, ffmpeg, ffmpeg_decode, ffprobe, read, write
from tests.support import RATE, music

ATOM, FRAMES = "----:com.apple.iTunes:iTunSMPB", 20_001
SONG = music()[:FRAMES]


@pytest.fixture(scope="module")
def encoded(tmp_path_factory):
    """As iTunes writes it: with a delay of 2,112 frames, and no edit list."""
    folder = tmp_path_factory.mktemp("song")
    late = write(folder / "late.wav", np.pad(SONG, ((2112 - 1024, 0), (0, 0))))
    ffmpeg("-i", late, "-b:a", "256k", "-use_editlist", 0, folder / "a.m4a")
    return folder / "a.m4a"


def tagged(encoded, folder, delay=2112, padding=415):
    file = MP4(path := shutil.copy(encoded, folder))
    file[ATOM] = [f" 00000000 {delay:08X} {padding:08X} {FRAMES:016X} 00000000".encode()]
    file.save()
    return path


def error_db(samples):
    return 20 * np.log10(np.linalg.norm(samples - SONG) / np.linalg.norm(SONG))


def test_the_delay_and_the_padding_are_cut_off(encoded, tmp_path):
    process_file(tagged(encoded, tmp_path), tmp_path / "out.wav", FLAT)
    assert error_db(read(tmp_path / "out.wav")) < -20


def test_a_tag_that_does_not_fit_cuts_nothing_off_the_end(encoded, tmp_path):
    path = tagged(encoded, tmp_path, delay=1024, padding=479)
    assert process_file(path, tmp_path / "out.wav", FLAT).frames == len(ffmpeg_decode(path, 2))


def test_new_aac_gets_a_tag_of_its_own(encoded, tmp_path):
    process_file(path := tagged(encoded, tmp_path), None, FLAT, in_place=True)
    delay, padding, frames = (int(each, 16) for each in MP4(path)[ATOM][0].split()[1:4])
    stream = ffprobe(path)["streams"][0]
    assert (frames, stream["duration_ts"]) == (FRAMES, FRAMES)
    assert (delay, delay + frames + padding) == (1024, 1024 * int(stream["nb_frames"]))
    assert error_db(ffmpeg_decode(path, 2)[:FRAMES]) < -20


def test_the_old_tag_is_not_copied(encoded, tmp_path):
    process_file(tagged(encoded, tmp_path), tmp_path / "a.mka", FLAT)
    assert b"itunsmpb" not in (tmp_path / "a.mka").read_bytes().lower()
    tags = id3.ID3()
    tags.add(id3.COMM(0, "eng", "iTunSMPB", " 00000000 00000210 00000800 0000000000004E21"))
    tags.save(write(tmp_path / "a.mp3", SONG, rate=RATE))
    result = process_file(tmp_path / "a.mp3", None, FLAT, in_place=True)
    assert b"iTunSMPB" not in (tmp_path / "a.mp3").read_bytes()
    assert "not kept: the gapless length in iTunSMPB" in result.notices
