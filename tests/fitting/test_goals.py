"""What is corrected and what is left: for headphones, rooms and recordings."""

import numpy as np
import pytest
import soundfile
import soxr

import rtdsp
from benchmarks.listening_rooms import ripple, seats
from tests.fitting.support import (
    HZ,
    RATE,
    at,
    bump,
    correction,
    designed,
    filters,
    headphone,
    heard,
    reasons,
    write,
)
from tests.support import music, noise, tone

MIDDLE = (HZ > 30) & (HZ < 5000)


def test_a_headphone_takes_another_as_its_target_with_bass_and_tilt():
    own, other = bump(200, 3, 1) + bump(3000, 9, 1), bump(2500, 11, 1) + 70
    fit = rtdsp.fit((HZ, own), target=(HZ, other), bass=3, tilt=-0.3, rate=RATE)
    aim = other + designed("lowshelf freq=105 gain=3") - 0.3 * np.log2(HZ)
    assert np.std((own + heard(fit.chain) - aim)[MIDDLE]) < 0.1
    assert fit.rms_before_db == pytest.approx(np.std((own - aim)[HZ <= 10_000]), abs=0.02)
    assert fit.notices == ()
    assert "measured in an ear" in rtdsp.fit((HZ, own)).notices[0]


def test_narrow_dips_deep_ones_and_treble_peaks_are_left_and_told():
    measured = bump(25, -14, 1) + bump(1000, -9, 0.06) + bump(2500, 6, 0.15) + bump(12e3, 9, 0.06)
    fit = rtdsp.fit((HZ, measured), rate=RATE)
    change = heard(fit.chain) - at(heard(fit.chain), 400)
    assert at(change, [25, 2500]) == pytest.approx([6, -6], abs=0.8)
    assert (at(change, 1000) < 3, at(change, 12e3) > -2) == (True, True)
    for hz, said in ((25, "6 dB of boost"), (1000, "narrow dip"), (12e3, "trend")):
        assert said in reasons(fit, hz)
    detailed = heard(rtdsp.fit((HZ, measured), treble_smoothing=0.05, rate=RATE).chain)
    assert at(detailed, 12e3) - at(detailed, 400) < -5


def test_repeats_are_averaged_and_the_microphone_is_subtracted(tmp_path):
    true, microphone, slip = bump(300, 4, 1), bump(3000, 3, 1), bump(1000, 1, 0.5)
    takes = [(HZ, true + microphone + slip), (HZ, true + microphone - slip + 20)]
    fit = rtdsp.fit(takes, calibration=write(tmp_path / "mic.txt", microphone), rate=RATE)
    assert np.std((true + heard(fit.chain))[MIDDLE]) < 0.06


def test_each_side_gets_its_own_filters_and_the_image_stays(tmp_path):
    sides = [headphone(1), headphone(2) + 3]
    paths = [write(tmp_path / f"Aria {n}.txt", db) for n, db in zip("LR", sides, strict=True)]
    fit = rtdsp.fit(paths, target="flat", max_boost=12, rate=RATE)
    changes = [heard(fit.chain, channel=channel) for channel in (0, 1)]
    for measured, change in zip(sides, changes, strict=True):
        assert np.std((measured + change)[MIDDLE]) < 0.2
    assert np.median((changes[0] - changes[1])[HZ < 1e4]) == pytest.approx(0, abs=0.2)
    assert (fit.chain.name, "right side measures" in fit.notices[0]) == ("Aria", True)
    assert {stage.channels for stage in rtdsp.fit(paths, linked=True).chain} == {None}


@pytest.mark.parametrize("kind", [{}, {"fir": True}])
def test_a_room_has_its_modes_cut_and_the_rest_left(kind):
    modes = "peak freq=62 gain=12 q=8", "peak freq=110 gain=7 q=6"
    others = "highpass freq=40 order=4", "peak freq=180 gain=-20 q=8", "peak freq=2k gain=8 q=20"
    fit = rtdsp.fit((HZ, designed(*modes, *others)), target="flat", room=True, rate=RATE, **kind)
    change = correction(fit.chain)
    assert at(change, [62, 110]) == pytest.approx([-12, -7], abs=1.2)
    assert change[(HZ < 40) | (abs(HZ - 180) < 8)].max() < 0.7
    assert abs(change[HZ > 500]).max() < 2
    assert all(stage.q <= 1.5 for stage in filters(fit.chain) if (stage.freq or 0) > 430)
    for hz, said in ((30, "roll-off"), (180, "null"), (2000, "broad")):
        assert said in reasons(fit, hz)


def test_a_null_alone_changes_little():
    fit = rtdsp.fit((HZ, designed("peak freq=90 gain=-20 q=4")), target="flat", room=True)
    assert abs(correction(fit.chain)).max() < 1.2


def test_the_house_curve_falls_and_takes_more_bass():
    plain, fuller = (
        correction(rtdsp.fit((HZ, 0 * HZ), target="room", bass=bass, rate=RATE).chain)
        for bass in (0, 1.5)
    )
    assert at(plain, 1000) - at(plain, 8000) == pytest.approx(2.7, abs=0.2)
    assert at(fuller - plain, 30) - at(fuller - plain, 1000) == pytest.approx(1.5, abs=0.2)


def test_a_subwoofer_is_levelled_by_what_it_plays():
    speaker = designed("highpass freq=25 order=4", "lowpass freq=120 order=4")
    fit = rtdsp.fit((HZ, speaker + designed("peak freq=50 gain=10 q=6")), room=True, rate=RATE)
    change = correction(fit.chain)
    assert at(change, 50) - at(change, 75) == pytest.approx(-9.5, abs=1.5)
    assert abs(change[HZ > 200]).max() < 0.7


def test_the_ripple_falls_at_a_position_left_out():
    falls = []
    for seed in range(6):
        left_out, *others = seats(seed, HZ, reach=0.1)
        fit = rtdsp.fit([(HZ, db) for db in others], target="flat", room=True, rate=RATE)
        change = correction(fit.chain)
        assert change.max() <= 3.01
        falls.append(1 - ripple(HZ, left_out + change) / ripple(HZ, left_out))
    assert np.mean(falls) > 0.4


def test_like_recovers_an_equalization_through_silence_level_and_rate(tmp_path):
    stages = "lowshelf freq=120 gain=5", "peak freq=900 gain=-6 q=2", "highshelf freq=6k gain=-4"
    played = music(4) + noise(4 * 44100, 2) / 100
    changed = rtdsp.Processor(rtdsp.Chain.parse(*stages), 44100, 2).process(played) / 10
    pause = noise(3 * 44100, 2) / 1e4
    reference = soxr.resample(np.vstack([pause, changed, 0 * pause]), 44100, RATE)
    soundfile.write(tmp_path / "a.wav", played, 44100, "FLOAT")
    soundfile.write(tmp_path / "b.wav", reference, RATE, "FLOAT")
    fit = rtdsp.fit(tmp_path / "a.wav", like=tmp_path / "b.wav", rate=RATE)
    error = (heard(fit.chain) - designed(*stages))[(HZ > 30) & (HZ < 16_000)]
    assert abs(error - error.mean()).max() < 0.5


def test_like_is_broad_for_other_notes_and_refuses_what_has_no_tone(tmp_path):
    hiss = noise(2 * 44100) / 300
    for name, root in (("a", 110), ("b", 131)):
        notes = sum(tone(root * n, 2) / n for n in range(1, 100))
        soundfile.write(tmp_path / f"{name}.wav", notes + hiss, 44100, "FLOAT")
    fit = rtdsp.fit(tmp_path / "a.wav", like=tmp_path / "b.wav", rate=RATE)
    assert np.ptp(heard(fit.chain)[(HZ > 500) & (HZ < 6000)]) < 2
    assert "different notes" in reasons(fit, 1000)
    faded = tone(1000, 2) * np.hanning(2 * 44100)
    for samples, said in (
        (0 * hiss, "silent"),
        (hiss[:4000], "under 0.5 s"),
        (faded, "too little"),
    ):
        soundfile.write(tmp_path / "b.wav", samples, 44100, "FLOAT")
        with pytest.raises(rtdsp.MeasurementError, match=said):
            rtdsp.fit(tmp_path / "a.wav", like=tmp_path / "b.wav")


def house_curve(bass):
    return HZ, designed(f"lowshelf freq=105 gain={bass}") - 0.5 * np.log2(np.hypot(1, HZ / 1000))


@pytest.mark.parametrize(
    ("aim", "wanted", "most_filters"),
    [
        ({"target": "flat", "bass": 6}, designed("lowshelf freq=105 gain=6"), 1),
        ({"target": house_curve(7)}, house_curve(7)[1], 3),
        ({"target": "flat", "tilt": 1}, np.log2(HZ), 4),
        ({"target": "flat", "tilt": -1}, -np.log2(HZ), 4),
    ],
)
def test_what_a_target_asks_of_a_flat_speaker_is_no_roll_off(aim, wanted, most_filters):
    fit = rtdsp.fit((HZ, 75 + 0 * HZ), room=True, max_boost=10, rate=RATE, **aim)
    error = heard(fit.chain) - wanted
    assert at(error, [30, 100, 15e3]) == pytest.approx(at(error, 1000), abs=0.4)
    assert len(filters(fit.chain)) <= most_filters
    assert not any("roll-off" in note.reason for note in fit.uncorrected)


def test_a_boost_that_is_held_back_names_the_option():
    fit = rtdsp.fit((HZ, 0 * HZ), room=True, target="flat", bass=6, rate=RATE)
    assert at(correction(fit.chain), [30, 1000]) == pytest.approx([3, 0], abs=0.2)
    assert len(filters(fit.chain)) <= 2
    assert "--max-boost" in reasons(fit, 30)


@pytest.mark.parametrize(
    ("speaker", "aim"),
    [
        ([], {"target": "flat"}),
        ([], {"target": "flat", "bass": 6}),
        ([], {"target": "flat", "tilt": 1}),
        ([], {"target": house_curve(7)}),
        ([], {"target": (HZ, designed("highpass freq=30 order=8"))}),
        (["lowshelf freq=200 gain=8"], {"target": house_curve(10)}),
    ],
)
def test_a_real_roll_off_is_never_boosted_and_takes_no_filters_that_cancel(speaker, aim):
    measured = designed("highpass freq=45 order=4", "lowpass freq=12k order=4", *speaker)
    fit = rtdsp.fit((HZ, measured), room=True, max_boost=10, rate=RATE, **aim)
    change = correction(fit.chain)
    assert change[(HZ < 45) | (HZ > 12e3)].max() < 0.7
    assert "roll-off" in reasons(fit, 40)
    assert "roll-off" in reasons(fit, 13e3)
    each = [designed(str(stage)) for stage in filters(fit.chain)]
    assert all(0.2 < abs(one).max() < abs(change).max() + 0.5 for one in each)
    if aim.get("bass"):
        assert at(change, 90) == pytest.approx(4, abs=0.7)


def test_a_bass_target_widens_no_null_and_splits_no_filter():
    options = {"room": True, "target": "flat", "bass": 6, "max_boost": 10, "rate": RATE}
    change = correction(rtdsp.fit((HZ, designed("peak freq=120 gain=-20 q=8")), **options).chain)
    assert at(change, [30, 120]) == pytest.approx([6, 0], abs=0.7)
    fit = rtdsp.fit((HZ, designed("peak freq=50 gain=10 q=6")), **options)
    assert [stage.gain for stage in filters(fit.chain)] == pytest.approx([-10, 6], abs=0.3)


def test_a_headphone_gets_no_filters_for_what_nobody_could_hear():
    measured = designed("peak freq=300 gain=4 q=1") + 0.08 * np.sin(5 * np.log2(HZ))
    (stage,) = filters(rtdsp.fit((HZ, measured), rate=RATE).chain)
    assert (stage.freq, stage.gain) == pytest.approx((300, -4), rel=0.05)


@pytest.mark.parametrize("speaker", [[], ["highpass freq=25 order=4"]])
def test_a_bass_that_is_weak_but_level_is_no_roll_off(speaker):
    measured = designed("lowshelf freq=250 gain=-4", *speaker)
    fit = rtdsp.fit((HZ, measured), room=True, target="flat", bass=3, max_boost=10, rate=RATE)
    assert at(correction(fit.chain), 60) == pytest.approx(6.7, abs=0.6)
    assert ("roll-off" in reasons(fit, 22)) == bool(speaker)
