"""Streams whose channels change midway, as a broadcast's do between programmes."""

import numpy as np
import pytest

from rtdsp.chain.chain import Chain
from rtdsp.files.loudness import loudness
from rtdsp.files.process import process_file
from tests.files.support import FLAT, ffmpeg, ffmpeg_decode, ffprobe, read, write
from tests.support import level_db, tone

LEVELS = np.array([-12, -14, -16, -18, -20, -22])


def part(folder, channels, *options, rate=48000):
    """Half a second in which each channel has its own level."""
    samples = np.outer(tone(60, 0.5, 0, rate), 10 ** (LEVELS[:channels] / 20))
    return ffmpeg("-i", write(folder / "part.wav", samples, rate=rate), *options, "-")


def levels(samples, start):
    stretch = samples[round(48000 * start) :][:9600] + 1e-9
    return np.maximum(-90, [level_db(channel, 60, 48000) for channel in stretch.T])


def test_stereo_and_then_surround_loses_nothing(tmp_path):
    path, coding = tmp_path / "a.aac", ("-b:a", "512k", "-aac_pns", 0, "-f", "adts")
    path.write_bytes(part(tmp_path, 2, *coding) + part(tmp_path, 6, *coding))
    result = process_file(path, tmp_path / "out.wav", FLAT)
    samples = read(tmp_path / "out.wav")
    assert levels(samples, 0.15) == pytest.approx([-12, -14, -90, -90, -90, -90], abs=0.2)
    assert levels(samples, 0.7) == pytest.approx(LEVELS, abs=0.2)
    assert ffprobe(tmp_path / "out.wav")["streams"][0]["channel_layout"].startswith("5.1")
    assert result.notices[0].endswith("midway, so all of it gets 6 channels")
    assert not result.warnings


@pytest.mark.parametrize(("name", "stages"), [("out.mp3", []), ("out.wav", ["mix matrix=1,0;0,1"])])
def test_what_takes_only_stereo_gets_the_first_layout(tmp_path, name, stages):
    path, coding = tmp_path / "a.ac3", ("-f", "ac3")
    path.write_bytes(part(tmp_path, 2, *coding) + part(tmp_path, 6, *coding))
    result = process_file(path, tmp_path / name, Chain.parse(*stages))
    assert levels(read(tmp_path / name), 0.15) == pytest.approx([-12, -14], abs=0.5)
    assert result.warnings[0].endswith("converted to the first")
    assert any("widest layout of the sound cannot be kept" in each for each in result.notices)


def test_a_hole_at_the_change_and_the_widest_bit_rate_are_kept(tmp_path):
    path, coding = tmp_path / "a.ts", ("-c", "ac3", "-f", "mpegts", "-b:a")
    surround = part(tmp_path, 6, *coding, "384k", "-af", "apad=whole_dur=2", "-output_ts_offset", 1)
    path.write_bytes(part(tmp_path, 2, *coding, "96k") + surround)
    process_file(path, None, FLAT, in_place=True)
    samples = ffmpeg_decode(path, 6)
    assert np.flatnonzero(np.abs(samples[:, 2]) > 0.05)[0] / 48000 == pytest.approx(1, abs=0.015)
    assert levels(samples, 0.15) == pytest.approx([-12, -14, -90, -90, -90, -90], abs=0.2)
    assert levels(samples, 1.15) == pytest.approx(LEVELS, abs=0.2)
    assert ffprobe(path)["streams"][0]["bit_rate"] == "384000"


def test_mono_keeps_its_loudness_and_the_highest_rate_is_taken(tmp_path):
    path, coding = tmp_path / "a.ts", ("-c", "ac3", "-f", "mpegts")
    later = part(tmp_path, 2, *coding, "-output_ts_offset", 0.52)
    path.write_bytes(part(tmp_path, 1, *coding, rate=32000) + later)
    result = process_file(path, tmp_path / "out.wav", FLAT)
    samples = read(tmp_path / "out.wav")
    assert levels(samples, 0.15) == pytest.approx([-15, -15], abs=0.2)
    assert levels(samples, 0.7) == pytest.approx(LEVELS[:2], abs=0.2)
    assert result.warnings[0].endswith("resampled to 48000 Hz")
    assert loudness(path).integrated_lufs == loudness(tmp_path / "out.wav").integrated_lufs
