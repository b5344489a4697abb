"""Two simulated clocks, through the real ring and resampler."""

import numpy as np
import pytest

from rtdsp.engine.native.library import library
from rtdsp.engine.ring import make_bridge
from tests.support import RATE, click_db, peak_db, tone

BLOCK = 441
JITTER_SECONDS = 0.002


class Clocks:
    """The input loops a tone at `ppm` fast. Every callback is late by a random amount."""

    def __init__(self, ppm, input_rate=RATE, hz=1000):
        self.bridge = make_bridge((0,), input_rate, RATE, margin_seconds=0.008)
        self.true_rate = input_rate * (1 + ppm * 1e-6)
        self.loop = np.tile(tone(hz, 1, -6, input_rate), 2).astype(np.float32)
        self.input_rate, self.pushed, self.pulled = input_rate, 0, 0
        self.random = np.random.default_rng(1)

    def run(self, seconds, pushing=True, pulling=True):
        """Returns the output of the time that passed."""
        push, pull, address = library()["push_at"], library()["pull_at"], self.bridge.address
        heard = np.zeros((round(seconds * RATE / BLOCK), BLOCK))
        pulls = self.pulled + np.arange(len(heard))
        pushes = np.arange(self.pushed, int((pulls[-1] + 1) * self.true_rate / RATE))
        times = np.concatenate([(pushes + 1) / self.true_rate, (pulls + 0.5) / RATE]) * BLOCK
        times += self.random.uniform(0, JITTER_SECONDS, len(times))
        sources = self.loop.ctypes.data + 4 * (pushes * BLOCK % self.input_rate)
        targets = heard.ctypes.data + heard.strides[0] * np.arange(len(heard))
        places, ns = np.concatenate([sources, targets]).tolist(), (times * 1e9).astype(int).tolist()
        for event in np.argsort(times).tolist():
            if event < len(pushes) and pushing:
                push(address, places[event], BLOCK, ns[event])
            elif event >= len(pushes) and pulling:
                pull(address, places[event], BLOCK, ns[event])
        self.pushed, self.pulled = pushes[-1] + 1, pulls[-1] + 1
        return heard.ravel()

    @property
    def delay_ms(self):
        """From the true clocks, not from the bridge's own estimate."""
        read = self.bridge.ring.read + self.bridge.fraction
        return 1000 * (self.pulled * BLOCK / RATE - read / self.true_rate)


def distortion_db(samples, hz):
    """All that is left of a second after the best-fitting pure tone is taken out."""
    time = np.arange(len(samples)) / RATE - 0.5
    for _ in range(4):
        sin, cos = np.sin(2 * np.pi * hz * time), np.cos(2 * np.pi * hz * time)
        basis = np.stack([sin, cos, time * cos, -time * sin], axis=1)
        a, b, c, d = np.linalg.lstsq(basis, samples)[0]
        hz += (a * c + b * d) / (a * a + b * b) / (2 * np.pi)
    residue = samples - basis[:, :2] @ np.linalg.lstsq(basis[:, :2], samples)[0]
    return 20 * np.log10(residue.std() / samples.std())


@pytest.mark.parametrize("ppm", [200, -200])
def test_an_hour_of_drift_and_jitter(ppm):
    clocks, delays, distortions = Clocks(ppm), [], []
    clocks.run(1)
    for minute in range(60):
        heard = clocks.run(60)
        # Only an unbroken tone obeys this recurrence; one lost sample would leave -23 dB.
        turn = 2 * np.cos(2 * np.pi * 1000 * clocks.true_rate / RATE**2)
        assert peak_db(heard[2:] - turn * heard[1:-1] + heard[:-2]) < -80
        delays.append(clocks.delay_ms)
        if minute:
            distortions.append(distortion_db(heard[-RATE:], 1000 * clocks.true_rate / RATE))
    assert clocks.bridge.gaps == 0
    assert np.ptp(delays) < 0.3
    assert max(distortions) < -90


@pytest.mark.parametrize(("input_rate", "hz"), [(48000, 19000), (16000, 6500), (96000, 1000)])
def test_another_rate_keeps_pitch_and_level(input_rate, hz):
    clocks = Clocks(100, input_rate, hz)
    heard = clocks.run(20)[-RATE:]
    assert np.abs(np.fft.rfft(heard)).argmax() == pytest.approx(hz * 1.0001, abs=1)
    assert 20 * np.log10(heard.std() * np.sqrt(2)) == pytest.approx(-6, abs=0.02)
    assert clocks.bridge.gaps == 0


def test_what_the_output_cannot_hold_does_not_alias():
    assert peak_db(Clocks(0, 96000, 30000).run(2)[-RATE:]) < -95


@pytest.mark.parametrize("stalled", ["pushing", "pulling"])
def test_a_stall_is_counted_faded_and_recovered_from(stalled):
    clocks = Clocks(0, hz=100)
    before = clocks.run(2)
    during = clocks.run(0.5, **{stalled: False})
    after = clocks.run(2)
    heard = np.concatenate([before, during, after] if stalled == "pushing" else [before, after])
    assert clocks.bridge.gaps == 1
    assert click_db(heard) < -35
    assert peak_db(after[-RATE:]) == pytest.approx(-6, abs=0.01)
    assert clocks.bridge.ring.written - clocks.bridge.ring.read < 0.05 * RATE
