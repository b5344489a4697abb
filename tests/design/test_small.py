"""The band transforms, and the small filters."""

import cmath

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal

from rtdsp.chain.chain import Chain, realize
from rtdsp.chain.stages.coefficients import Polezero
from rtdsp.chain.stages.mapped import Transform
from rtdsp.chain.stages.small import Average, Simple
from rtdsp.chain.steps import Convolution
from rtdsp.design.classical.prototypes import SHAPES
from rtdsp.engine.processor import Processor
from tests.support import RATE, noise

frequencies = st.floats(30, 10000)


def gain(stage, hz):
    return abs(Chain([stage]).response(hz))


def moved(b, a, edge, shape, low, ratio):
    where = {"low": low, "high": low * ratio} if shape.startswith("band") else {"freq": low}
    return Transform(b=b, a=a, edge=edge, shape=shape, **where), list(where.values())


@given(
    st.lists(st.complex_numbers(max_magnitude=0.98), min_size=1, max_size=3),
    frequencies,
    st.sampled_from(SHAPES),
    frequencies,
    st.floats(1.02, 2.1),
)
def test_a_transformed_stable_filter_is_stable(poles, edge, shape, low, ratio):
    b, a = [0, 1, 0.5], np.poly(np.round([*poles, *np.conj(poles)], 3)).real
    stage, edges = moved(b, a, edge, shape, low, ratio)
    sos = stage._sections(RATE, print)
    assert max(abs(np.roots(row[3:])).max() for row in sos) < 1
    wanted = abs(signal.freqz(b, a, [edge], fs=RATE)[1][0])
    np.testing.assert_allclose(gain(stage, edges), wanted, rtol=1e-4)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_transformed_filter_is_the_one_designed_in_place(shape):
    stage, edges = moved(*signal.ellip(5, 1, 50, 6000, fs=RATE), 6000, shape, 400, 1.5)
    hz = np.geomspace(20, 22000, 300)
    sos = signal.ellip(5, 1, 50, np.squeeze(edges), shape, fs=RATE, output="sos")
    wanted = signal.sosfreqz(sos, hz, fs=RATE)[1]
    np.testing.assert_allclose(Chain([stage]).response(hz), wanted, atol=1e-7)


@given(st.sampled_from(SHAPES[:2]), st.floats(5, 22000), st.integers(1, 32))
def test_simple_keeps_its_edge(shape, freq, sections):
    stage = Simple(shape=shape, freq=freq, sections=sections)
    assert gain(stage, freq) ** 2 == pytest.approx(0.5)
    assert gain(stage, 0 if shape == "lowpass" else RATE / 2) == pytest.approx(1)


@given(st.sampled_from(SHAPES[2:]), st.floats(50, 20000), st.floats(5, 8000), st.integers(1, 32))
def test_simple_keeps_its_bandwidth(shape, freq, bandwidth, sections):
    stage = Simple(shape=shape, freq=freq, bandwidth=bandwidth, sections=sections)
    low, high = (
        optimize.brentq(lambda hz: gain(stage, hz) ** 2 - 0.5, *ends)
        for ends in ((0, freq), (freq, RATE / 2))
    )
    assert high - low == pytest.approx(bandwidth)
    assert gain(stage, freq) == pytest.approx(float(shape == "bandpass"), abs=1e-6)


def test_placement_warns_only_outside_its_rule_of_thumb():
    def notices(bandwidth):
        chain = Chain.parse(f"placement shape=bandpass freq=5k bandwidth={bandwidth}")
        return realize(chain, RATE).notices

    assert not notices(1400)
    assert "radius of 0.893" in notices(1500)[0]


def test_polezero_finds_a_needle_of_a_peak():
    stage = Polezero(poles=["0.999999@33.3", "0.9@120"], zeros="1@0")
    hz = 33.3 / 360 * RATE + np.linspace(-0.01, 0.01, 2001)
    assert gain(stage, hz).max() == pytest.approx(1, abs=1e-5)


def test_polezero_takes_complex_numbers_and_spells_them_back():
    stage = Polezero(poles=[0.5j], zeros=[cmath.rect(1, cmath.pi)])
    assert str(stage) == "polezero poles=0.5@90 zeros=1@180"
    assert Chain.parse(str(stage)).stages == (stage,)


@pytest.mark.parametrize("shape", SHAPES[:2])
@pytest.mark.parametrize(("length", "sections"), [(1, 1), (3, 2), (17, 1), (18, 1), (1000, 3)])
def test_an_average_is_its_taps(shape, length, sections):
    chain = Chain([Average(length=length, shape=shape, sections=sections)])
    box = (1 if shape == "lowpass" else -1) ** np.arange(length) / length
    wanted = x = noise(4000)
    for _ in range(sections):
        wanted = np.convolve(wanted, box)[: len(x)]
    np.testing.assert_allclose(Processor(chain, RATE, 1).process(x), wanted, atol=1e-13)
    assert isinstance(realize(chain, RATE).steps[0], Convolution) == (length > 17)
