import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from rtdsp import Chain, Fir, Processor
from tests.support import RATE, in_blocks, noise, peak_db


def room(length):
    return noise(length, seed=length) / np.sqrt(length)


@given(
    length=st.integers(1, 400) | st.integers(1, 6000) | st.integers(1, 80000),
    sizes=st.lists(st.integers(1, 70) | st.integers(1, 9000), min_size=1, max_size=6),
    low_latency=st.booleans(),
)
def test_matches_fftconvolve_at_any_length_and_cut(length, sizes, low_latency):
    taps, samples = room(length), noise(2 * length + 3000, 2)
    processor = Processor(Chain([Fir(taps=taps)]), low_latency=low_latency)
    padded = np.pad(samples, ((0, processor.latency), (0, 0)))
    heard = in_blocks(processor, padded, [*sizes, length // 50 + 1])[processor.latency :]
    expected = signal.fftconvolve(samples, taps[:, None], axes=0)[: len(samples)]
    assert peak_db(heard - expected) < -280
    assert processor.latency == 0 or not low_latency


@pytest.mark.parametrize("length", [64, 65, 160, 161, 512, 513, 2048, 2049, 1 << 20])
def test_lengths_at_the_seams_and_the_limit(length):
    taps, samples = room(length), noise(length + 70000)
    heard = Processor(Chain([Fir(taps=taps)]), RATE, 1).process(samples)
    assert peak_db(heard - signal.fftconvolve(samples, taps)[: len(samples)]) < -280


@pytest.mark.parametrize("low_latency", [True, False])
def test_other_channels_stay_in_step_with_a_linear_phase_one(low_latency):
    chain = Chain.parse("fir curve=100,0;1000,0 length=2001 channels=R")
    processor, samples = Processor(chain, low_latency=low_latency), noise(9000, 2)
    heard = processor.process(samples)[processor.latency :]
    assert chain.latency() == 1000
    assert peak_db(heard - samples[: len(heard)]) < -200
