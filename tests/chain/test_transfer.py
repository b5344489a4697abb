import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from rtdsp.chain.chain import Chain
from rtdsp.chain.stages import STAGE_TYPES
from rtdsp.chain.stages.equalizers import Bank
from rtdsp.chain.syntax import parse_stage
from rtdsp.chain.transfer import has_transfer, poles_and_zeros, transfer
from rtdsp.design.core.roots import roots_of_sections
from tests.support import RATE, bank_reference, noise

EXAMPLES = [f"{name} {it.example}" for name, it in STAGE_TYPES.items() if has_transfer(it)]


@pytest.mark.parametrize(
    "text", [*EXAMPLES, "average length=40 sections=2", "delay samples=9.3 fractional=true"]
)
def test_sections_and_roots_are_the_filter_that_runs(text):
    stage, hz = parse_stage(text).replace(channels=None), np.geomspace(10, 22000, 100)
    wanted, sos = Chain([stage]).response(hz), transfer(stage, RATE).sections
    np.testing.assert_allclose(signal.sosfreqz(sos, hz, fs=RATE)[1], wanted, atol=1e-6)
    poles, zeros = poles_and_zeros(stage, RATE)
    from_roots = signal.freqz_zpk(zeros, poles, roots_of_sections(sos).gain, hz, fs=RATE)[1]
    np.testing.assert_allclose(from_roots, wanted, atol=1e-6)
    assert len(poles) == transfer(stage, RATE).order


@given(st.lists(st.floats(-24, 24), min_size=7, max_size=7), st.sampled_from([44100, 192000]))
def test_a_bank_as_a_cascade_sounds_the_same(gains, rate):
    x = noise(3000)
    got = signal.sosfilt(transfer(Bank(gains=gains), rate).sos, x)
    np.testing.assert_allclose(got, bank_reference(x, gains, rate), atol=1e-8)


@pytest.mark.parametrize("text", ["limiter", "mix matrix=1", "fir shape=lowpass freq=1k"])
def test_some_stages_have_no_roots_to_show(text):
    assert poles_and_zeros(parse_stage(text), RATE) is None
