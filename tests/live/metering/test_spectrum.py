import numpy as np
import pytest

from rtdsp.engine.telemetry import TapBlock
from rtdsp.live.metering.spectrum import Spectrum
from tests.support import tone


def fed(spectrum, samples, seconds):
    before = samples[: spectrum.frames, np.newaxis].astype(np.float32)
    spectrum.feed(TapBlock(before, before / 2, before[:, 0], 0), seconds)
    return spectrum


@pytest.mark.parametrize("rate", [8000, 44100, 192_000])
@pytest.mark.parametrize("hz", [31.5, 100, 997, 3500])
def test_a_sine_reads_its_level_and_nothing_far_away(hz, rate):
    spectrum = fed(Spectrum(rate), tone(hz, dbfs=-20, rate=rate), 0.05)
    levels = spectrum.levels(np.array([hz, 400]))
    assert levels[:, 0] == pytest.approx([-20, -26.02], abs=0.3)
    assert levels[:, 1].max() < -100


def test_a_peak_falls_back_gradually():
    spectrum, at = Spectrum(44100), np.array([1000.0])
    fed(spectrum, tone(1000, dbfs=-20), 0.05).levels(at)
    assert -30 < fed(spectrum, np.zeros(44100), 0.1).levels(at)[0, 0] < -22
    assert fed(spectrum, np.zeros(10), 3).levels(at)[0, 0] == -120
