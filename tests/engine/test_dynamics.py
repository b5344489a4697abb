"""Compressors, gates and dynamic bands, judged by the sound that comes out."""

import subprocess

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from rtdsp import Chain, Processor
from rtdsp.chain.metered import metered_stages
from tests.support import RATE, in_blocks, level_db, music, noise, peak_db, require_tool, tone

EVERY_KIND = (
    "compressor threshold=-40 lookahead=2 key_highpass=100 mix=0.7 makeup=6",
    "compressor threshold=-40 detector=rms link=false",
    "gate threshold=-24 hold=3 release=20 lookahead=1",
    "deesser threshold=-50",
    "dynamic freq=200 threshold=-45 link=false",
    "multiband crossovers=200,3k threshold=-45 lookahead=1",
)


def run(stage, samples, rate=RATE):
    return Processor(Chain.parse(stage), rate, samples[0].size).process(samples)


def steady(*parts):
    """Levels with no waveform, as (seconds, dBFS), so that every sample shows the gain."""
    return np.concatenate([np.full(round(s * RATE), 10 ** (db / 20)) for s, db in parts])


def gains_db(stage, samples):
    return 20 * np.log10(run(stage, samples) / samples)


def settled_db(stage, hz, dbfs):
    return level_db(run(stage, tone(hz, 1, dbfs))[-RATE // 5 :], hz)


def ms_to_63_percent(gains):
    moved = (gains - gains[0]) / (gains[-1] - gains[0])
    return np.argmax(moved >= 1 - 1 / np.e) * 1000 / RATE


@pytest.mark.parametrize("hz", [150, 997, 10_000])
@pytest.mark.parametrize(
    ("keys", "points"),
    [
        ("knee=0", {-40: -40, -20: -20, -12: -18, 0: -15, 20: -10}),
        ("knee=12", {-26: -26, -23: -23.28125, -20: -21.125, -14: -18.5, 0: -15}),
        ("ratio=1000 knee=0 makeup=5", {-30: -25, 0: -14.98}),
        ("knee=0 mix=0.5", {-30: -30, 0: 20 * np.log10((1 + 10 ** (-15 / 20)) / 2)}),
    ],
)
def test_a_steady_sine_meets_the_compressors_curve(keys, points, hz):
    heard = {db: settled_db(f"compressor threshold=-20 {keys}", hz, db) for db in points}
    assert heard == pytest.approx(points, abs=0.01)


def test_rms_reads_a_sine_3_db_below_its_peak():
    wanted = -4 - 0.75 * (16 - 10 * np.log10(2))
    assert settled_db("compressor detector=rms", 2000, -4) == pytest.approx(wanted, abs=0.01)


def test_a_steady_sine_meets_the_expanders_curve():
    points = {-10: -10, -29.9: -29.9, -35: -45, -40: -60, -50: -80, -90: -120}
    heard = {db: settled_db("gate threshold=-30 ratio=3 range=30", 997, db) for db in points}
    assert heard == pytest.approx(points, abs=0.01)


@pytest.mark.parametrize("stage", ["dynamic freq=1k", "deesser freq=6k"])
def test_a_tone_at_a_bells_center_meets_the_curve(stage):
    hz = Chain.parse(stage).stages[0].freq
    points = {-50: -50, -24: -28.5, -18: -27, 0: -12}
    heard = {db: settled_db(f"{stage} threshold=-30 ratio=4 range=12", hz, db) for db in points}
    assert heard == pytest.approx(points, abs=0.01)


@pytest.mark.parametrize(("attack", "release"), [(1, 20), (10, 100), (100, 30), (50, 400)])
@pytest.mark.parametrize("stage", ["compressor", "gate threshold=-20 hold=0"])
def test_time_constants(stage, attack, release):
    played = steady((0.1, -50), (1, -4), (4, -50))
    gains = gains_db(f"{stage} attack={attack} release={release}", played)
    rise, fall = round(0.1 * RATE) - 1, round(1.1 * RATE) - 1
    assert ms_to_63_percent(gains[rise:fall]) == pytest.approx(attack, rel=0.03)
    assert ms_to_63_percent(gains[fall:]) == pytest.approx(release, rel=0.03)


def outside(command, samples, tmp_path):
    """`command` has IN and OUT in it."""
    files = {"IN": tmp_path / "in.wav", "OUT": tmp_path / "out.wav"}
    soundfile.write(files["IN"], samples, RATE, "FLOAT")
    tool, *words = command.split()
    subprocess.run([require_tool(tool), *(files.get(w, w) for w in words)], check=True)
    return soundfile.read(files["OUT"])[0]


# ffmpeg smooths the power, by a quarter of its stated times, and its gate counts dB twice.
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("compressor threshold=-36 ratio=5 knee=0", "acompressor=threshold=-36dB:ratio=5"),
        (
            "gate threshold=-28 ratio=3 range=18 hold=0 hysteresis=0",
            "agate=threshold=-28dB:ratio=2:range=-18dB",
        ),
    ],
)
def test_music_nulls_against_ffmpeg(ours, theirs, tmp_path):
    played = np.pad(music()[:, 0], (1000, 0)).astype(np.float32).astype(float)
    effect = f"{theirs}:knee=1:detection=rms:attack=80:release=80"
    wanted = outside(f"ffmpeg -v error -i IN -af {effect} -c:a pcm_f64le OUT", played, tmp_path)
    window = -1000 / RATE / np.log(1 - 4000 / (80 * RATE))
    heard = run(f"{ours} detector=rms window={window} attack=0 release=0", played)
    assert peak_db(wanted - played) > -35
    assert peak_db(heard - wanted) - peak_db(wanted) < -100


@pytest.mark.parametrize(
    ("ours", "curve"),
    [
        ("compressor threshold=-24 knee=0", "-90,-90,-24,-24,0,-18"),
        ("gate threshold=-24 ratio=2 range=60 hysteresis=0", "-70,-116,-24,-24,0,0"),
    ],
)
def test_a_staircase_of_peaks_settles_where_sox_does(ours, curve, tmp_path):
    played = np.concatenate([tone(1002, 1.5, db) for db in (-50, -40, -30, -18, -9, -1)])
    wanted = outside(f"sox IN OUT compand 0,0.1 {curve}", played, tmp_path)
    for ends in zip(*(np.split(each, 6) for each in (run(ours, played), wanted)), strict=True):
        assert np.ptp([level_db(each[-8000:], 1002) for each in ends]) < 0.03


def test_a_compressed_low_note_stays_clean():
    for hz, limit in ((50, -55), (100, -78), (300, -120)):
        spectrum = np.abs(np.fft.rfft(run("compressor", tone(hz, 2, -4))[RATE:]))
        assert peak_db(np.delete(spectrum, hz)) - peak_db(spectrum) < limit


@pytest.mark.parametrize(
    "stage", ["compressor release=20", "deesser", "dynamic freq=3k release=20"]
)
def test_quiet_sound_is_untouched_before_and_after_loud_sound(stage):
    played = noise(2 * RATE) / 30
    played[RATE // 2 : RATE] *= 100
    changed = np.flatnonzero(run(stage, played) != played) / RATE
    assert changed[0] >= 0.5 and 1 < changed[-1] < 1.8


def test_an_open_gate_leaves_the_sound_untouched():
    assert np.array_equal(run("gate", noise(9000))[2000:], noise(9000)[2000:])


def test_the_deesser_ignores_a_loud_vowel_and_spares_it_under_an_s():
    vowel, s = tone(800, 0.5, -6), tone(6500, 0.5, -14)
    assert np.array_equal(run("deesser", vowel)[5000:], vowel[5000:])
    heard = run("deesser", vowel + s)[10_000:]
    assert level_db(heard, 800) == pytest.approx(-6, abs=0.1)
    assert level_db(heard, 6500) == pytest.approx(-26, abs=0.1)


def test_the_gate_does_not_chatter_on_a_level_that_wavers_around_its_threshold():
    played = tone(50, 2, -39.5) * 10 ** (tone(3, 2, 0) * 1.5 / 20)
    assert np.array_equal(run("gate threshold=-40 hold=20", played)[4000:], played[4000:])
    assert (
        peak_db(run("gate threshold=-40 hold=20 hysteresis=0", played)[4000:] - played[4000:]) > -55
    )


def test_the_gate_opens_only_at_its_threshold_and_holds():
    played = steady((0.2, -42), (0.2, -39), (0.2, -42), (0.5, -60))
    gains = gains_db("gate threshold=-40 hold=120 release=50", played)
    assert gains[round(0.19 * RATE)] == pytest.approx(-18, abs=0.01)
    assert np.flatnonzero(gains == 0)[-1] / RATE == pytest.approx(0.72, abs=0.003)


def test_lookahead_has_the_gain_down_for_the_whole_burst():
    played = steady((0.1, -40), (0.1, 0), (0.1, -40))
    stage = "compressor attack=1 release=5 knee=0"
    assert peak_db(run(stage, played)) > -1
    assert peak_db(run(f"{stage} lookahead=10", played)) == pytest.approx(-15, abs=0.01)
    assert Chain.parse(f"{stage} lookahead=10").latency() == 441


def test_a_gates_lookahead_keeps_both_ends_of_a_word():
    played = steady((0.1, -70), (0.1, -10), (0.1, -70))
    heard = run("gate attack=0.5 hold=0 release=5 lookahead=10", played)[441:]
    assert heard[4410:8820] == pytest.approx(played[4410:8820], rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "quiet_db"), [("", -55), ("link=false", -40), ("channels=L", -40)]
)
def test_linking(keys, quiet_db):
    heard = run(f"compressor {keys}", np.c_[tone(997, 0.5, 0), tone(997, 0.5, -40)])[10_000:]
    assert [level_db(each, 997) for each in heard.T] == pytest.approx([-15, quiet_db], abs=0.01)


def test_a_key_ducks_other_channels_and_is_left_alone():
    played = np.c_[tone(300, 1, -3), tone(300, 1, -30), tone(2000, 1, -12)]
    heard = run("compressor channels=1,2 key=3 key_highpass=100 lookahead=10", played)
    assert [level_db(c, 300) for c in heard[-9000:, :2].T] == pytest.approx([-9, -36], abs=0.01)
    assert np.array_equal(heard[441:, 2], played[:-441, 2])


def test_without_its_key_a_stage_is_left_out():
    processor = Processor(Chain.parse("gate key=3"))
    assert "no channel 3 for a key, so the stage is left out" in processor.notices[0]
    assert np.array_equal(processor.process(noise(99, 2)), noise(99, 2))


@pytest.mark.parametrize(("kind", "hz"), [("highpass", 400), ("lowpass", 2000)])
def test_the_side_chain_filter_changes_only_what_is_heard(kind, hz):
    _, response = signal.freqz(*signal.butter(2, 900, kind, fs=RATE), [hz], fs=RATE)
    wanted = -0.75 * (40 + peak_db(response))
    heard = settled_db(f"compressor threshold=-40 key_{kind}=900", hz, 0)
    assert heard == pytest.approx(wanted, abs=0.01)


@pytest.mark.parametrize("crossovers", ["1k", "200,250", "60,300,1k,4k,12k"])
def test_the_bands_sum_flat_at_rest(crossovers):
    stage = f"multiband crossovers={crossovers} mix=0.5 lookahead=1"
    heard = np.fft.rfft(run(stage, 1e-3 * signal.unit_impulse(1 << 14))) * 1e3
    assert peak_db(np.abs(heard) - 1) < -180
    assert peak_db(Chain.parse(stage).response(np.fft.rfftfreq(1 << 14, 1 / RATE)) - heard) < -150


def test_each_band_has_its_own_settings():
    stage = "multiband crossovers=400,4k threshold=-30,-10,-20 ratio=2,4,10 makeup=0,3,0 knee=0"
    heard = run(stage, tone(100, 1, -10) + tone(1300, 1, -50) + tone(16_000, 1, -10))[RATE // 2 :]
    assert [level_db(heard, hz) for hz in (100, 1300, 16_000)] == pytest.approx(
        [-20, -47, -19], abs=0.2
    )


def test_what_is_beyond_half_the_rate_is_left_out():
    processor = Processor(Chain.parse("deesser", "multiband crossovers=5k ratio=2,9"), 8000, 1)
    assert len(processor.notices) == 2
    heard = processor.process(tone(200, 1, 0, 8000))[4000:]
    assert level_db(heard, 200, 8000) == pytest.approx(-10, abs=0.01)


@pytest.mark.parametrize("stage", EVERY_KIND)
@given(sizes=st.lists(st.integers(1, 700), min_size=1, max_size=4).filter(lambda s: sum(s) > 30))
def test_any_cut_into_blocks_gives_the_same_samples(stage, sizes):
    results = []
    for cut in (sizes, [9999]):
        processor = Processor(Chain.parse(stage))
        first = in_blocks(processor, music()[:2000], cut)
        processor.update(
            Chain([processor.chain.stages[0].replace(threshold=-30), *Chain.parse("gate")])
        )
        results.append(np.concatenate([first, in_blocks(processor, music()[2000:5000], cut)]))
    assert np.array_equal(*results)


@pytest.mark.parametrize("stage", EVERY_KIND)
@pytest.mark.parametrize("chosen", [(63, 1, 2, 39), tuple(range(64))])
def test_any_selection_of_64_channels(stage, chosen):
    played, others = noise(3000, 64), [c for c in range(64) if c not in chosen]
    chain = Chain.parse(f"{stage} channels={','.join(str(c + 1) for c in chosen)}")
    heard, late = Processor(chain, RATE, 64).process(played), chain.latency(RATE, 64)
    assert peak_db(heard[:, chosen] - run(stage, played[:, chosen])) < -240
    assert np.array_equal(heard[late:, others], played[: 3000 - late, others])


@pytest.mark.parametrize("stage", EVERY_KIND)
def test_a_wild_sample_is_forgotten(stage):
    played = np.tile(music()[:, 0], 5)
    clean = run(stage, played)
    played[100:103] = 1e29, np.nan, -np.inf
    assert peak_db((run(stage, played) - clean)[-RATE:]) < -100


@pytest.mark.parametrize(
    ("layout", "key"), [("L R LFE", "LFE"), ("L R C RC", "RC"), ("L R SL SR C LFE", "SL")]
)
def test_a_key_and_its_meter_follow_the_speakers(layout, key):
    speakers = layout.split()
    chain = Chain.parse(f"compressor channels=L key={key} threshold=-26 ratio=2 knee=0")
    played = np.column_stack([tone(1000, 0.5, -6 if name == key else -40) for name in speakers])
    heard = Processor(chain, RATE, len(speakers), speakers=speakers).process(played)
    assert level_db(heard[RATE // 4 :, 0], 1000) == pytest.approx(-50, abs=0.05)
    (metered,) = metered_stages(chain, RATE, len(speakers), speakers)
    assert metered.step.key_channels == (speakers.index(key),)
