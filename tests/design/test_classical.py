import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import signal

from rtdsp.chain.chain import Chain, realize
from rtdsp.engine.processor import Processor
from tests.support import RATE, level_db, noise, tone

HZ = np.geomspace(2, 22000, 400)
EDGES = {"lowpass": 900, "highpass": 60, "bandpass": (300, 3400), "bandstop": (40, 9000)}
FAMILIES = {
    "butterworth": "butter",
    "chebyshev1 ripple=0.5": "cheby1",
    "chebyshev2 attenuation=90": "cheby2",
    "elliptic ripple=0.5 attenuation=90": "ellip",
    "bessel": "bessel_mag",
}


def text(shape, keys):
    edges = EDGES[shape]
    where = f"freq={edges}" if np.isscalar(edges) else "low={} high={}".format(*edges)
    return f"{shape} {where} {keys}"


def response(stage, hz=HZ, rate=RATE):
    return Chain.parse(stage).response(hz, rate)


def sections(stage, rate=RATE):
    return realize(Chain.parse(stage), rate).steps[0].sos


def impulse_response(stage, frames, rate):
    return signal.sosfilt(sections(stage, rate), signal.unit_impulse(frames))


@pytest.mark.parametrize("order", [1, 4, 9, 32])
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("shape", EDGES)
def test_bilinear_designs_match_scipy(shape, family, order):
    roots = signal.iirfilter(
        order, EDGES[shape], 0.5, 90, shape, ftype=FAMILIES[family], output="zpk", fs=RATE
    )
    wanted = signal.freqz_zpk(*roots, HZ, fs=RATE)[1]
    got = response(text(shape, f"order={order} family={family}"))
    np.testing.assert_allclose(got, wanted, atol=1e-6)


@pytest.mark.parametrize(("order", "polarity"), [(2, -1), (4, 1), (6, -1), (8, 1), (32, 1)])
def test_a_linkwitz_riley_crossover_sums_flat(order, polarity):
    keys = f"freq=2000 family=linkwitz-riley order={order}"
    whole = response(f"lowpass {keys}") + polarity * response(f"highpass {keys}")
    np.testing.assert_allclose(abs(whole), 1, atol=1e-9)
    assert abs(response(f"lowpass {keys}", 2000)) == pytest.approx(0.5)


def test_the_cookbook_forms():
    s = 1j * np.tan(np.pi * HZ / RATE) / math.tan(np.pi * 700 / RATE)
    tops = {"lowpass": 1, "highpass": s**2, "bandpass": s / 3, "bandstop": s**2 + 1}
    for shape, top in tops.items():
        got = response(f"{shape} freq=700 q=3")
        np.testing.assert_allclose(got, top / (s**2 + s / 3 + 1), atol=1e-9)


@pytest.mark.parametrize(
    ("stage", "design", "passes", "stops"),
    [
        ("bandpass low=49 high=51 order=5", (5, (49, 51), "bandpass"), 50, 60),
        ("highpass freq=5 order=17", (17, 5, "highpass"), 10, 3),
    ],
)
def test_narrow_and_steep_filters_run_correctly(stage, design, passes, stops):
    played = tone(passes, 24) + tone(stops, 24)
    heard = Processor(Chain.parse(stage), RATE, 1).process(played)[-8 * RATE :]
    roots = signal.butter(*design, fs=RATE, output="zpk")
    gains = 20 * np.log10(abs(signal.freqz_zpk(*roots, [passes, stops], fs=RATE)[1]))
    assert level_db(heard, passes) == pytest.approx(-24 + gains[0], abs=0.001)
    assert level_db(heard, stops) == pytest.approx(-24 + gains[1], abs=1)


def test_a_wide_band_of_high_order_does_not_amplify_rounding():
    # In SciPy's order of sections, the rounding noise here reaches 1e33.
    chain = Chain.parse("bandstop low=30 high=15000 order=32 family=chebyshev1 ripple=1")
    first, second = noise(4000, seed=1), noise(4000, seed=2)
    apart = [Processor(chain, RATE, 1).process(x) for x in (first, second, first + second)]
    assert abs(apart[0] + apart[1] - apart[2]).max() < 1e-8


def test_no_section_carries_the_whole_gain():
    sos = sections("lowpass freq=20 order=32")
    for count in range(1, len(sos) + 1):
        assert abs(signal.sosfreqz(sos[:count], HZ, fs=RATE)[1]).max() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("keys", "design"),
    [
        ("lowpass freq=1 order=6", lambda w: signal.butter(6, w, analog=True)),
        ("bandpass low=1 high=2", lambda w: signal.butter(2, [w, 2 * w], "band", analog=True)),
        (
            "lowpass freq=1 order=5 family=elliptic ripple=1 attenuation=40",
            lambda w: signal.ellip(5, 1, 40, w, analog=True),
        ),
        (
            "lowpass freq=1 order=6 family=linkwitz-riley",
            lambda w: [np.convolve(each, each) for each in signal.butter(3, w, analog=True)],
        ),
    ],
)
def test_impulse_invariance_samples_the_analog_response(keys, design):
    wanted = signal.impulse(design(2 * np.pi), T=np.arange(100) / 10)[1] / 10
    got = impulse_response(f"{keys} method=impulse", 100, 10)
    np.testing.assert_allclose(got, wanted, atol=1e-10)


@pytest.mark.parametrize("order", [8, 20])
def test_impulse_invariance_survives_a_low_edge(order):
    # Nothing aliases this far below the rate, and float64 partial fractions give only noise.
    wanted = signal.freqs_zpk(*signal.butter(order, 100, analog=True, output="zpk"), HZ[:260])[1]
    got = response(f"lowpass freq=100 order={order} method=impulse", HZ[:260])
    np.testing.assert_allclose(got, wanted, rtol=1e-7)


def test_a_triple_pole_by_impulse_invariance():
    t = np.arange(60) / 4
    got = impulse_response("analog b=2 a=1,3,3,1 method=impulse", 60, 4)
    np.testing.assert_allclose(got, t**2 * np.exp(-t) / 4, atol=1e-12)


@pytest.mark.parametrize(
    ("shape", "hz"),
    [("lowpass", 0), ("highpass", RATE / 2), ("bandpass", math.sqrt(300 * 3400)), ("bandstop", 0)],
)
def test_matched_z_maps_the_poles_and_keeps_the_passband(shape, hz):
    stage = text(shape, "order=3 method=matched")
    poles = signal.butter(3, 2 * np.pi * np.array(EDGES[shape]), shape, True, "zpk")[1]
    found = np.concatenate([np.roots(np.trim_zeros(row[3:])) for row in sections(stage)])
    assert abs(found[:, None] - np.exp(poles / RATE)).min(axis=0).max() < 1e-9
    assert abs(response(stage, hz)) == pytest.approx(1)


def test_matched_z_finds_the_passband_of_a_given_function():
    at_center = response("analog b=600,0 a=1,600,4e6 method=matched", 2000 / (2 * np.pi))
    assert abs(at_center) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("shape", EDGES)
def test_the_backward_difference(shape):
    b, a = signal.butter(2, 2 * np.pi * np.array(EDGES[shape]), shape, analog=True)
    s = (1 - np.exp(-2j * np.pi * HZ / RATE)) * RATE
    wanted = np.polyval(b, s) / np.polyval(a, s)
    np.testing.assert_allclose(response(text(shape, "method=backward")), wanted, atol=1e-9)


def test_prewarping_makes_one_frequency_exact():
    wanted = 50000 / (2j * np.pi * 15000 + 50000)
    assert response("analog b=50000 a=1,50000 prewarp=15k", 15000) == pytest.approx(wanted)


def test_a_butterworth_edge_needs_no_scipy():
    script = (
        "import sys; from rtdsp.chain.chain import Chain; "
        "Chain.parse('highpass freq=80 order=5', 'graphic gains=1,2,3,4,5,6,7').response(1); "
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
