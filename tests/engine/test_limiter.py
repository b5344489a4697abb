import numpy as np
import pytest
import soxr
from scipy import signal

from rtdsp import Chain, Limiter, Processor
from rtdsp.engine.units.base import hand_over_field
from rtdsp.engine.units.nonlinear.limiter import LimiterUnit
from tests.support import RATE, music, noise, peak_db, tone

METERS = {
    "short": lambda x: signal.resample_poly(x, 4, 1, axis=0),
    "ideal": lambda x: signal.resample(x, 4 * len(x), axis=0),
    "soxr": lambda x: soxr.resample(x, 1, 4, "VHQ"),
}


def bursts():
    samples = np.zeros(RATE)
    samples[5000::4001] = 30
    samples[5001::8002] = -30
    return samples


SIGNALS = {
    "music": lambda: 16 * music(1)[:, 0],
    "noise": lambda: np.random.default_rng(0).standard_normal(RATE) * 2,
    "peaks between samples": lambda: 1.4 * np.sin(np.pi / 2 * np.arange(RATE) + np.pi / 4),
    "clicks": bursts,
    "square": lambda: 3 * np.sign(tone(997, 1)),
    "sweep": lambda: 4 * signal.chirp(np.arange(RATE) / RATE, 20, 1, 20000, "log"),
}


def limited(samples, **keys):
    processor = Processor(Chain([Limiter(**keys)]), RATE, samples[0].size)
    padding = [(0, processor.latency + 500)] + [(0, 0)] * (samples.ndim - 1)
    return processor.process(np.pad(samples, padding)), processor.latency


@pytest.mark.parametrize("keys", [{}, {"ceiling": -12, "lookahead": 0.1, "release": 1}])
@pytest.mark.parametrize("name", SIGNALS)
def test_the_true_peak_stays_under_the_ceiling(name, keys):
    heard, _ = limited(SIGNALS[name](), **keys)
    ceiling = keys.get("ceiling", -1)
    peaks = {meter: peak_db(measure(heard)) - ceiling for meter, measure in METERS.items()}
    assert peak_db(heard) <= ceiling + 1e-9
    assert -0.5 < max(peaks.values()) < 0.1, peaks


def test_below_the_ceiling_it_is_only_a_delay():
    samples = 3.3 * music(1)
    heard, latency = limited(samples)
    assert np.array_equal(heard[latency:-500], samples)
    assert latency == Chain([Limiter()]).latency()


def test_it_lets_go_completely():
    samples = noise(2 * RATE)
    samples[1000] = 50
    heard, latency = limited(samples)
    assert np.array_equal(heard[latency + RATE : -500], samples[RATE:])


@pytest.mark.parametrize("loud", [0, 1])
def test_channels_are_linked(loud):
    heard, _ = limited(np.outer(16 * music(1)[:, 0], np.roll([1, 1 / 64], loud)))
    assert peak_db(heard) == pytest.approx(-1.25, abs=0.25)
    assert np.array_equal(heard[:, 1 - loud], heard[:, loud] / 64)


def test_a_limited_tone_stays_clean():
    heard, _ = limited(tone(1000, 2, 11))
    spectrum = np.abs(np.fft.rfft(heard[RATE // 2 : -RATE // 2][:RATE]))
    assert peak_db(np.delete(spectrum, 1000)) - peak_db(spectrum) < -80


@pytest.mark.parametrize("inherits", [False, True])
def test_a_unit_can_hand_any_state_to_its_successor(inherits, monkeypatch):
    """With the cut handed on, a slow release goes on where it was when a knob is turned."""

    def inherit(self, old, same_input):
        return [hand_over_field(old.structures[0], self.structures[0], "cut")] * inherits

    monkeypatch.setattr(LimiterUnit, "inherit", inherit)
    processor = Processor(Chain.parse("limiter ceiling=-20 release=5000"), channels=1)
    processor.process(tone(1000, 0.1, 0))
    processor.update(Chain.parse("limiter ceiling=-20 release=4999"))
    after = peak_db(processor.process(tone(1000, 0.1, -40))[-500:])
    assert after == pytest.approx(-58.7 if inherits else -40, abs=0.3)
