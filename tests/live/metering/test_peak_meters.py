import numpy as np
import pytest

from rtdsp.engine.telemetry import TapBlock
from rtdsp.live.metering.peak_meters import PeakMeters


def feed(meters, seconds, peak=0.0, gain=1.0):
    samples = np.zeros((100, 2), np.float32)
    samples[37, 1] = peak
    meters.feed(TapBlock(samples, samples / 4, np.linspace(1, gain, 100), 0), seconds)


def test_one_sample_is_caught_held_and_let_go():
    meters = PeakMeters(2, 2)
    feed(meters, 0.05, peak=-1.0, gain=0.5)
    assert [meter.level for meter in meters.output] == pytest.approx([-120, -12.04], abs=0.01)
    assert meters.reduction.level == pytest.approx(6.02, abs=0.01)
    feed(meters, 1)
    assert meters.input[1].level < -10 and meters.input[1].held == 0
    assert meters.input[1].clipped and not meters.output[1].clipped
    feed(meters, 3)
    assert meters.input[1].held < -60 and not meters.input[1].clipped
    assert meters.reduction.held == 0
