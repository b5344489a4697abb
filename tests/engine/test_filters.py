"""The kernels against SciPy."""

import decimal

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from rtdsp import Bank, Chain, Coefficients, Processor, load
from rtdsp.chain.chain import realize
from tests.support import (
    CORPUS,
    RATE,
    bank_reference,
    in_blocks,
    level_db,
    music,
    needs_corpus,
    noise,
    peak_db,
    tone,
)

CENTERS = (100, 200, 400, 1000, 2500, 6000, 15000)
GAINS = (9, -6, 3, -24, 12, -3, 24)


def run(chain, samples, rate=RATE):
    return Processor(chain, rate, samples.shape[1] if samples.ndim == 2 else 1).process(samples)


def random_sections(count, seed):
    """Bells and dips of moderate size, so that any number of them stays near unity gain."""
    random = np.random.default_rng(seed)
    pole, zero = random.uniform(0.8, 0.99, count), random.uniform(0.98, 1.01, count)
    cos = np.cos(random.uniform(0.01, 3, count))
    zero *= pole
    return np.stack([cos**0, -2 * zero * cos, zero**2, cos**0, -2 * pole * cos, pole**2], axis=1)


@pytest.mark.parametrize("channels", [1, 2, 3, 64])
def test_bank_matches_scipy(channels):
    samples = np.tile(music(0.5), 32)[:, :channels] * np.linspace(1, 0.5, channels)
    assert peak_db(run(Chain([Bank(gains=GAINS)]), samples) - bank_reference(samples, GAINS)) < -220


@needs_corpus
@pytest.mark.parametrize("name", ["music_trumpet_stereo.ogg", "music_strings_22k.ogg"])
def test_bank_matches_scipy_on_recorded_music(name):
    samples, rate = soundfile.read(CORPUS / "audio" / name)
    heard = run(Chain([Bank(gains=GAINS)]), samples, rate)
    assert peak_db(heard - bank_reference(samples, GAINS, rate)) < -220


def test_textbook_levels_from_tones():
    levels = [level_db(run(load("textbook"), tone(hz))[RATE // 2 :], hz) + 24 for hz in CENTERS]
    assert levels == pytest.approx([21.87, 21.80, 12.72, 1.93, 11.58, 22.01, 21.09], abs=0.006)


@pytest.mark.parametrize("band", range(7))
def test_each_band_has_its_exact_center_and_width(band):
    from scipy.optimize import brentq

    impulse = signal.unit_impulse(RATE)
    alone = run(Chain([Bank(linear_gains=np.eye(7)[band])]), impulse) - impulse

    def response(hz):
        return alone @ np.exp(-2j * np.pi * hz * np.arange(RATE) / RATE)

    center = CENTERS[band]
    low, high = (
        brentq(lambda hz: abs(response(hz)) ** 2 - 0.5, *span)
        for span in ((1, center), (center, RATE / 2))
    )
    assert response(center) == pytest.approx(1, abs=1e-9)
    assert high - low == pytest.approx(center / 2, abs=1e-6)


@pytest.mark.parametrize("channels", [1, 2, 3])
def test_bank_of_more_bands_than_lanes(channels):
    centers, weights = np.geomspace(30, 16000, 19), np.linspace(-0.9, 2, 19)
    samples = noise(3000, channels)
    expected = samples + sum(
        weight * signal.lfilter(*signal.iirpeak(center, 2, fs=RATE), samples, axis=0)
        for center, weight in zip(centers, weights, strict=True)
    )
    heard = run(Chain([Bank(linear_gains=weights, centers=centers)]), samples)
    assert peak_db(heard - expected) < -220


@pytest.mark.parametrize("channels", [1, 2, 3, 8, 13, 64])
@pytest.mark.parametrize("count", [1, 2, 4, 5, 8, 9, 10, 17, 100])
def test_cascade_matches_sosfilt(channels, count):
    sos, samples = random_sections(count, count), noise(2500, channels)
    heard = run(Chain([Coefficients(sos=sos)]), samples)
    assert peak_db(heard - signal.sosfilt(sos, samples, axis=0)) < -220


@given(st.lists(st.tuples(st.integers(1, 6), st.sets(st.integers(1, 10), min_size=1)), max_size=5))
def test_each_channel_gets_only_its_own_sections(picks):
    samples = noise(600, 10)
    expected, stages = samples.copy(), []
    for seed, (count, channels) in enumerate(picks):
        sos, columns = random_sections(count, seed), [channel - 1 for channel in channels]
        stages.append(Coefficients(sos=sos, channels=channels))
        expected[:, columns] = signal.sosfilt(sos, expected[:, columns], axis=0)
    assert peak_db(run(Chain(stages), samples) - expected) < -220


EVERYTHING = Chain.parse(
    "bank gains=6,3,0,-4,0,3,6",
    "delay samples=7.3 fractional=true channels=1",
    "fir shape=lowpass freq=9000 length=701",
    "limiter ceiling=-18 lookahead=1",
)


@given(
    sizes=st.lists(st.integers(1, 40) | st.integers(1, 1500), min_size=1, max_size=8),
    count=st.integers(1, 20),
    channels=st.sampled_from([1, 2, 3, 8]),
)
def test_any_cutting_into_blocks_gives_the_same_bits(sizes, count, channels):
    chain = Chain([Coefficients(sos=random_sections(count, 0)), *EVERYTHING])
    samples = noise(2500, channels)
    cut = in_blocks(Processor(chain, RATE, channels), samples, sizes)
    assert cut.tobytes() == run(chain, samples).tobytes()


LONE = [
    "peak freq=10 gain=24 q=50",
    "highpass freq=5 order=2",
    "lowpass freq=8 order=2",
    "lowpass freq=30 order=1",
    "peak freq=11025 gain=-20 q=0.1",
    "peak freq=22000 gain=24 q=50",
]


@pytest.mark.parametrize("stage", LONE)
def test_a_lone_section_is_no_less_exact_than_sosfilt(stage):
    chain, samples = Chain.parse(stage), noise(RATE // 2) + tone(50, 0.5) + 0.1
    (sos,) = (step.sos for step in realize(chain, RATE, 1).steps)
    with decimal.localcontext(prec=40):
        b0, b1, b2, _, a1, a2 = map(decimal.Decimal, sos[0])
        x, y = [0, 0, *map(decimal.Decimal, samples)], [0, 0]
        for n in range(2, len(x)):
            y.append(b0 * x[n] + b1 * x[n - 1] + b2 * x[n - 2] - a1 * y[-1] - a2 * y[-2])
    exact = np.array(y[2:], dtype=float)
    bar = max(peak_db(signal.sosfilt(sos, samples) - exact), -290)
    assert peak_db(run(chain, samples) - exact) < bar


@given(
    sizes=st.lists(st.integers(1, 20) | st.integers(1, 700), min_size=1),
    stages=st.lists(st.sampled_from(LONE), min_size=1, max_size=2),
)
def test_a_lone_section_on_each_channel_gives_the_same_bits_however_it_is_cut(sizes, stages):
    chain = Chain.parse(*(f"{stage} channels={n}" for n, stage in enumerate(stages, 1)))
    samples = noise(2000, len(stages))
    cut = in_blocks(Processor(chain, RATE, len(stages)), samples, sizes)
    assert cut.tobytes() == run(chain, samples).tobytes()
    for channel, step in enumerate(realize(chain, RATE, len(stages)).steps):
        assert peak_db(cut[:, channel] - signal.sosfilt(step.sos, samples[:, channel])) < -220


@pytest.mark.parametrize(("before", "after"), [(0, 1), (1, 0), (0, 5), (5, 0)])
@pytest.mark.parametrize("last_block", [1, 13])
@pytest.mark.parametrize("channels", [1, 2])
def test_a_ringing_section_rings_on_in_any_other_shape(before, after, last_block, channels):
    bell = Chain.parse("peak freq=100 gain=20 q=30")
    # Too faint to be heard, but each takes a lane.
    faint = [Chain([*bell, *Chain.parse(*["peak freq=9k gain=1e-6 q=1"] * n)]) for n in range(6)]
    samples = np.column_stack([tone(100), tone(103)][:channels])
    processor = Processor(faint[before], RATE, channels)
    heard = [in_blocks(processor, samples[: 9000 + last_block], [9000])]
    processor.update(faint[after])
    heard.append(processor.process(samples[9000 + last_block :]))
    assert peak_db(np.concatenate(heard) - run(bell, samples)) < -150


def test_single_frames_come_out_at_once():
    sos = random_sections(12, 1)
    processor = Processor(Chain([Bank(gains=GAINS), Coefficients(sos=sos)]), RATE, 1)
    samples = noise(100)
    expected = signal.sosfilt(sos, bank_reference(samples, GAINS))
    assert peak_db(in_blocks(processor, samples, [1]) - expected) < -220
    assert processor.latency == 0


@pytest.mark.parametrize(
    ("b", "a"),
    [
        ([0, 0, 0, 1], [1]),
        ([0, 0.5, 0.2, 0.1, -0.3], [2, -0.6, 0.2, 0.1]),
        ([0], [1]),
        (signal.firwin(201, 0.3), [1, -0.5]),
        signal.ellip(8, 1, 60, 0.3),
    ],
)
def test_any_difference_equation(b, a):
    samples = noise(2000)
    heard = run(Chain([Coefficients(b=b, a=a)]), samples)
    assert peak_db(heard - signal.lfilter(b, a, samples)) < -180


@pytest.mark.parametrize("stage", ["bank gains=6,6,6,6,6,6,6", "peak freq=1k gain=9 q=2"])
def test_a_decay_never_turns_subnormal(stage):
    tail = np.abs(run(Chain.parse(stage), signal.unit_impulse(8 * RATE)))
    assert tail[-1] < 1e-290
    assert not ((tail > 0) & (tail < np.finfo(float).tiny)).any()
    # The caller's own arithmetic is left as it was.
    assert np.float64(1e-308) / 1000 > 0


@pytest.mark.parametrize(("rate", "left_out"), [(8000, "6000, 15000"), (22050, "15000")])
def test_bands_above_nyquist_are_left_out_with_a_notice(rate, left_out):
    processor, samples = Processor(Chain([Bank(gains=GAINS)]), rate, 1), noise(2000)
    assert peak_db(processor.process(samples) - bank_reference(samples, GAINS, rate)) < -220
    assert f"at {left_out} Hz" in processor.notices[0]
