import re

import numpy as np
import pytest
from scipy import signal

from rtdsp import Chain, Coefficients, StageError
from rtdsp.chain.chain import realize

HZ = np.geomspace(20, 19845, 2000)


@pytest.mark.parametrize(("order", "shape"), [(1, "lowpass"), (2, "highpass"), (6, "lowpass")])
def test_carried_over_they_are_the_same_design_at_the_new_rate(order, shape):
    old, new = (signal.butter(order, 900, shape, fs=fs, output="sos") for fs in (96000, 192000))
    chain = Chain([Coefficients(sos=old, rate=96000)])
    assert np.abs(chain.response(HZ, 192000) - signal.sosfreqz(new, HZ, fs=192000)[1]).max() < 1e-3


def test_the_notice_gives_the_true_difference():
    b, a = signal.iirpeak(9000, 2, fs=96000)
    chain = Chain([Coefficients(b=a + b, a=a, rate=96000)])
    ratio = chain.response(HZ, 44100) / signal.freqz(a + b, a, HZ, fs=96000)[1]
    said = re.search(r"from 96000 to 44100 Hz.* ([\d.]+) dB", realize(chain, 44100).notices[0])
    assert float(said[1]) == pytest.approx(np.abs(20 * np.log10(np.abs(ratio))).max(), abs=0.01)
    assert float(said[1]) > 0.1


def test_a_large_difference_is_refused():
    comb = Chain([Coefficients(b=[1, 0, 0, 0, 0, 0, 0.9], rate=96000)])
    with pytest.raises(StageError, match=r"made for 96000 Hz.* dB off near"):
        comb.response(100, 44100)
