import numpy as np
import pytest

from rtdsp import Chain, Processor
from rtdsp.chain.curve import curve
from rtdsp.engine.telemetry import TapBlock
from rtdsp.live.metering.resonance import strongest_resonance
from rtdsp.live.metering.spectrum import Spectrum
from tests.support import RATE, noise, tone


def pink(*stages, seconds=4):
    bins = np.fft.rfft(noise(seconds * RATE))
    sound = 10 * np.fft.irfft(bins / np.sqrt(1 + np.arange(len(bins))))
    return Processor(Chain.parse(*stages), RATE, 1).process(sound)


def heard(samples, spectrum=None):
    spectrum, column = spectrum or Spectrum(RATE), samples[:, np.newaxis]
    for end in range(spectrum.frames, len(samples), RATE // 10):
        piece = column[end - spectrum.frames : end]
        spectrum.feed(TapBlock(piece, piece, piece[:, 0], end), 0.1)
    return spectrum


def found(spectrum, *stages):
    gains = spectrum.power_gains(curve(Chain.parse(*stages), RATE, 1))
    return strongest_resonance(spectrum.hz, spectrum.steady, gains)


def test_the_strongest_comes_first_and_once_it_is_cut_the_next():
    spectrum = heard(pink("peak freq=437 gain=8 q=6", "peak freq=3100 gain=11 q=4"))
    hz, db, q = found(spectrum)
    assert (hz, db, q) == (
        pytest.approx(3100, 0.02),
        pytest.approx(11, 0.15),
        pytest.approx(4, 0.3),
    )
    cut = f"peak freq={hz} gain={-db} q={q}"
    assert found(spectrum, cut, "peak freq=9k gain=18 q=9").hz == pytest.approx(437, 0.03)


def test_noise_and_silence_have_none():
    assert found(heard(pink())) is found(heard(np.zeros(RATE))) is None


def test_an_average_forgets_nothing_and_a_frozen_spectrum_follows_only_the_chain():
    spectrum, centers = Spectrum(RATE), np.array([100.0, 1000.0])
    spectrum.toggle_averaging()
    heard(tone(1000, 3, -30), heard(tone(100, 3, -20), spectrum))
    assert spectrum.levels(centers)[0] == pytest.approx([-23, -33], abs=0.5)
    spectrum.frozen = True
    levels = heard(tone(1000, 1, 0), spectrum).levels(centers, gains=0.1)
    assert levels == pytest.approx(np.array([[-23, -33], [-33, -43]]), abs=0.5)
