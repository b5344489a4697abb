"""The sound that comes out of `process_file`."""

import re
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from scipy import signal

from rtdsp.chain.chain import Chain
from rtdsp.chain.stages.fir import Fir
from rtdsp.errors import AudioFileError, UsageError
from rtdsp.files.process import process_file
from rtdsp.files.render import render
from tests.files.support import FLAT, GAINS, SHAPED, ffmpeg_decode, integers, read, write
from tests.support import CORPUS, RATE, bank_reference, level_db, needs_corpus, noise, peak_db, tone


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Filters samples by way of two WAV files, in many blocks."""
    monkeypatch.setattr(render, "_BLOCK_SAMPLES", 2048)

    def run(samples, chain, stored="DOUBLE", input_rate=RATE, **options):
        source = write(tmp_path / "in.wav", samples, stored, input_rate)
        result = process_file(source, tmp_path / "out.wav", chain, force=True, **options)
        written = read(tmp_path / "out.wav")
        assert written.shape == (result.frames, result.channels)
        return written, result

    return run


@needs_corpus
@pytest.mark.parametrize("path", sorted(CORPUS.glob("audio/*")), ids=lambda path: path.name)
def test_real_files_match_scipy(tmp_path, path):
    beyond_soundfile = path.name in ("ogg_flac_refused.ogg", "unknown_length.flac")
    decoded = ffmpeg_decode(path, 1) if beyond_soundfile else read(path)
    result = process_file(path, tmp_path / "out.wav", SHAPED, subtype="DOUBLE")
    expected = bank_reference(decoded, GAINS, result.rate) if len(decoded) else decoded
    np.testing.assert_allclose(read(tmp_path / "out.wav"), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("options", [{}, {"guard": True, "dither": True}], ids=["plain", "guarded"])
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24"])
@pytest.mark.parametrize("extension", ["wav", "flac", "aiff"])
def test_flat_is_bit_for_bit(tmp_path, extension, subtype, options):
    samples = np.random.default_rng(0).integers(-(2**31), 2**31, (9000, 2)).astype(np.int32)
    samples[:2, 0] = -(2**31), 2**31 - 1
    source, target = write(tmp_path / f"a.{extension}", samples, subtype), f"b.{extension}"
    result = process_file(source, tmp_path / target, FLAT, **options)
    np.testing.assert_array_equal(read(tmp_path / target), read(source))
    assert (result.subtype, result.clipped, result.dithered) == (subtype, 0, False)
    assert result.notices == result.warnings == ()


@pytest.mark.parametrize(("subtype", "bits"), [("PCM_U8", 8), ("PCM_16", 16), ("PCM_24", 24)])
def test_integers_round_to_nearest_and_saturate(run, subtype, bits):
    full = 2 ** (bits - 1)
    samples = np.rint(noise(9000, 2) * 3.9 * full) / full
    written, result = run(samples, SHAPED, subtype)
    exact = bank_reference(samples, GAINS)
    rounded = np.rint(exact * full)
    np.testing.assert_array_equal(written * full, np.clip(rounded, -full, full - 1))
    assert result.clipped == np.count_nonzero((rounded < -full) | (rounded >= full)) > 0
    assert result.peak_dbfs == pytest.approx(peak_db(exact))


def test_the_warning_gives_the_count_and_a_gain_that_is_just_enough(run):
    _, result = run(integers(), SHAPED, "PCM_16")
    (warning,) = result.warnings
    assert warning.startswith(f"{result.clipped:,} samples clipped")
    advised = Chain([*SHAPED, *Chain.parse(re.search('"(gain db=.*)"', warning)[1])])
    _, result = run(integers(), advised, "PCM_16")
    assert result.clipped == 0
    assert result.peak_dbfs > -0.011


def test_float_output_keeps_what_is_past_full_scale(run):
    written, result = run(tone(1000, dbfs=0), Chain.parse("gain db=6"), "FLOAT")
    assert peak_db(written) == pytest.approx(6, abs=0.01)
    assert result.clipped == 0


@pytest.mark.parametrize("subtype", ["PCM_16", "FLOAT"])
@pytest.mark.parametrize("options", [{}, {"rate": 48000, "dither": True}])
def test_guard_lowers_the_gain_just_enough(run, subtype, options):
    written, result = run(integers(), SHAPED, "PCM_16", guard=True, subtype=subtype, **options)
    assert result.clipped == 0
    assert -0.001 < peak_db(written) <= 0
    if not options:
        expected = bank_reference(integers() / 32768, GAINS) * 10 ** (result.gain_db / 20)
        assert np.abs(written - expected).max() <= 0.5 / 32768


def test_guard_leaves_quiet_audio_alone(run):
    written, result = run(noise(3000, 2) / 4, SHAPED, guard=True)
    assert result.gain_db == 0
    assert peak_db(written - bank_reference(noise(3000, 2) / 4, GAINS)) < -180


@pytest.mark.parametrize("dbfs", [0, -1, -30])
def test_normalize_sets_the_peak(run, dbfs):
    written, result = run(tone(997), SHAPED, "PCM_24", normalize=dbfs)
    assert peak_db(written) == pytest.approx(dbfs, abs=0.001)
    assert result.clipped == 0


def test_silence_is_not_normalized(run):
    written, result = run(np.zeros(100), FLAT, normalize=-1)
    assert not written.any()
    assert result.gain_db == 0


def test_dither_keeps_a_tone_smaller_than_a_step_and_adds_no_harmonics(run):
    faint = tone(1000, 2, -100)
    written, result = run(faint, FLAT, "PCM_24", subtype="PCM_16")
    assert result.dithered
    assert level_db(written[:, 0], 1000) == pytest.approx(-100, abs=0.5)
    assert level_db(written[:, 0], 3000) < -125
    # Triangular dither and rounding together make half a step.
    assert np.std(written[:, 0] - faint) * 32768 == pytest.approx(0.5, abs=0.01)
    assert not run(faint, FLAT, "PCM_24", subtype="PCM_16", dither=False)[0].any()


def test_dither_depends_on_the_seed_and_not_on_the_blocks(run, monkeypatch):
    first, _ = run(noise(5000, 2), FLAT, subtype="PCM_16")
    monkeypatch.setattr(render, "_BLOCK_SAMPLES", 334)
    np.testing.assert_array_equal(run(noise(5000, 2), FLAT, subtype="PCM_16")[0], first)
    assert (run(noise(5000, 2), FLAT, subtype="PCM_16", seed=1)[0] != first).any()


def test_dither_spares_a_channel_that_fits(run):
    chain = Chain.parse("gain db=-3 channels=R")
    written, result = run(integers() / 32768, chain, "PCM_24", subtype="PCM_16")
    assert result.dithered
    np.testing.assert_array_equal(written[:, 0] * 32768, integers()[:, 0])


def test_nan_and_infinity_are_replaced_and_counted(run):
    samples, clean = noise(5000, 2), noise(5000, 2)
    samples[[10, 2000, 4000], 0], clean[[10, 2000, 4000], 0] = (np.nan, np.inf, -np.inf), 0
    written, result = run(samples, SHAPED, subtype="PCM_24", dither=False)
    assert peak_db(written - bank_reference(clean, GAINS)) < -144
    assert result.replaced == 3
    assert "3 samples of NaN or infinity" in result.warnings[0]


@pytest.mark.parametrize("rate", [8000, 16000, 22050])
def test_low_rates_leave_bands_out_with_a_notice(run, rate):
    written, result = run(noise(4000, 1), SHAPED, input_rate=rate)
    assert peak_db(written - bank_reference(noise(4000, 1), GAINS, rate)) < -180
    assert "15000 Hz" in result.notices[0]


@pytest.mark.parametrize("rate", [8000, 48000, 192_000])
def test_resampling_keeps_time_and_level(run, rate):
    written, result = run(tone(1000), FLAT, rate=rate)
    assert (result.rate, len(written)) == (rate, rate)
    inner = slice(rate // 10, -rate // 10)
    assert peak_db((written[:, 0] - tone(1000, rate=rate))[inner]) < -140


def test_resampling_has_a_limit(run):
    assert len(run(noise(10), FLAT, input_rate=1000, rate=768_000)[0]) == 7680
    with pytest.raises(AudioFileError, match="at 1 Hz, and 48000 Hz is past the limit of 1,000"):
        run(noise(10), FLAT, input_rate=1, rate=48000)


def test_resampling_does_not_alias(run):
    written, _ = run(tone(9000, dbfs=-1), FLAT, rate=16000)
    assert peak_db(written[1600:-1600]) < -140


@pytest.mark.parametrize("frames", [1, 100, 9000])
@pytest.mark.parametrize("length", [5, 6000])
def test_convolution_lines_up_and_its_tail_is_whole(run, frames, length):
    taps, samples = noise(length, seed=1), noise(frames, 1)
    full = signal.fftconvolve(samples, taps[:, None])
    chain = Chain([Fir(taps=taps.tolist())])
    np.testing.assert_allclose(run(samples, chain)[0], full[:frames], rtol=0, atol=1e-9)
    np.testing.assert_allclose(run(samples, chain, tail=True)[0], full, rtol=0, atol=1e-9)


@pytest.mark.parametrize("frames", [3, 5000])
def test_the_latency_of_a_limiter_is_removed(run, frames):
    chain = Chain.parse("limiter")
    assert chain.latency() > 3
    for keep_tail in (False, True):
        written, _ = run(integers(frames) // 8, chain, "PCM_16", tail=keep_tail)
        np.testing.assert_array_equal(written * 32768, integers(frames) // 8)


def test_a_delay_is_meant_and_its_tail_outlasts_the_silence(run):
    written, _ = run(noise(10, 2), Chain.parse("delay ms=1500 channels=R"), tail=True)
    assert len(written) == 10 + RATE * 3 // 2
    np.testing.assert_array_equal(written[:10, 0], noise(10, 2)[:, 0])
    np.testing.assert_array_equal(written[-10:, 1], noise(10, 2)[:, 1])


def test_the_tail_of_a_resonance_ends_where_it_is_lost_in_24_bits(run):
    written, _ = run(noise(500, 1), SHAPED, tail=True)
    expected = bank_reference(np.pad(noise(500, 1), ((0, RATE), (0, 0))), GAINS)
    assert peak_db(written - expected[: len(written)]) < -180
    assert peak_db(expected[len(written) :]) <= -144 < peak_db(written[-1])


def test_an_endless_tail_is_cut(run, monkeypatch):
    monkeypatch.setattr(render, "MAX_RING_SECONDS", 1)
    written, result = run(np.ones(1), Chain.parse("coefficients b=0.5 a=1,-0.999999"), tail=True)
    assert len(written) == 1 + RATE
    assert "the tail is cut" in result.notices[0]


@pytest.mark.parametrize("matrix", [[[0.5, 0.5]], [[1, 0], [0, 1], [0.5, 0.5], [0.5, -0.5]]])
def test_a_chain_may_change_the_channel_count(run, matrix):
    text = ";".join(",".join(map(str, row)) for row in matrix)
    written, _ = run(noise(5000, 2), Chain.parse(f"mix matrix={text}"))
    assert peak_db(written - noise(5000, 2) @ np.transpose(matrix)) < -200


@pytest.mark.parametrize("options", [{}, {"normalize": -1, "rate": 48000, "subtype": "PCM_16"}])
def test_no_frames_give_no_frames(run, options):
    assert run(np.zeros((0, 2)), SHAPED, **options)[0].shape == (0, 2)


def test_progress_rises_to_one_over_both_passes(run):
    shares = []
    run(noise(9000, 2), FLAT, guard=True, progress=shares.append)
    assert shares == sorted(shares)
    assert 0 < shares[0] < 0.1
    assert shares[-1] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"subtype": "PCM_17"}, "not a subtype; choose from"),
        ({"subtype": "VORBIS"}, "WAV cannot hold 'VORBIS'"),
        ({"format": "flak"}, "did you mean 'flac'"),
        ({"rate": 44100.5}, "whole number from 1,000 to 768,000"),
        ({"normalize": 3}, "from -200 to 0 dBFS, not 3"),
        ({"normalize": float("nan")}, "not nan"),
        ({"normalize": -1, "guard": True}, "not both"),
        ({"seed": -1}, "whole number from 0"),
        ({"raw": "PCM_16"}, "as in PCM_16,44100,2"),
        ({"in_place": True}, "give None as the output"),
    ],
)
def test_wrong_options_are_refused(run, options, message):
    with pytest.raises(UsageError, match=message):
        run(noise(10), FLAT, **options)


def test_plain_wav_needs_no_portaudio_and_no_slow_import(tmp_path):
    source = write(tmp_path / "in.wav")
    command = ["-X", "importtime", "-m", "rtdsp", "process", source, tmp_path / "out.wav"]
    log = subprocess.run(
        [sys.executable, *command, "-p", "bass-boost"], capture_output=True, text=True, check=True
    ).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "numpy" in imported
    assert not imported & {"sounddevice", "soundfile", "scipy", "numba", "rich", "mutagen", "soxr"}
    assert soundfile.info(tmp_path / "out.wav").frames == 5000
