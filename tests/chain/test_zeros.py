"""The response at a zero on the unit circle, against ideal filters in 400-digit arithmetic."""

import json

import mpmath
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import signal

from rtdsp import Chain
from rtdsp.chain.chain import realize
from rtdsp.chain.response import measure
from rtdsp.cli.design.response import command
from rtdsp.tui.widgets.stage_plots import analyze_stage

RATE = 48000


def from_roots(zeros, poles, gain):
    """SciPy's design, with its zeros put exactly on the circle."""

    def response(z):
        value = mpmath.mpf(float(gain))
        for hz in nulls(zeros):
            value *= 1 - mpmath.expjpi(2 * mpmath.mpf(hz) / RATE) / z
        return value / mpmath.fprod(1 - complex(pole) / z for pole in poles)

    return response


def nulls(zeros):
    return (np.angle(zeros) / np.pi * RATE / 2).tolist()


def notch(hz, q):
    """The analog one, through the bilinear transform."""

    def response(z):
        s = (z - 1) / (z + 1) / mpmath.tan(mpmath.pi * hz / RATE)
        return (s * s + 1) / (s * s + s / q + 1)

    return response


def fir(*taps):
    return lambda z: sum(tap * z**-n for n, tap in enumerate(taps))


def design(name, *arguments):
    return getattr(signal, name)(*arguments, fs=RATE, output="zpk")


ELLIPTIC = design("ellip", 6, 1, 60, 1000)
CHEBYSHEV = design("cheby2", 5, 50, 300, "highpass")
BANDSTOP = design("butter", 3, (900, 1100), "bandstop")
HIGHPASS = from_roots(*design("butter", 12, 80, "highpass"))
MONO = "mix matrix=0.5,0.5"
CASES = [
    (["notch freq=50 q=0.7"], notch(50, 0.7), [50]),
    (["notch freq=60 q=300"], notch(60, 300), [60]),
    (["notch freq=1k q=2"] * 3, lambda z: notch(1000, 2)(z) ** 3, [1000]),
    (["lowpass freq=1k order=5"], from_roots(*design("butter", 5, 1000)), [24000]),
    (["highpass freq=80 order=12"], HIGHPASS, [0]),
    (["highpass freq=80 order=12", MONO], HIGHPASS, [0]),
    (["bandstop low=900 high=1100 order=3"], from_roots(*BANDSTOP), nulls(BANDSTOP[0])[:1]),
    (
        ["lowpass freq=1k order=6 family=elliptic ripple=1 attenuation=60"],
        from_roots(*ELLIPTIC),
        [hz for hz in nulls(ELLIPTIC[0]) if hz > 0],
    ),
    (
        ["highpass freq=300 order=5 family=chebyshev2 attenuation=50"],
        from_roots(*CHEBYSHEV),
        [hz for hz in nulls(CHEBYSHEV[0]) if hz >= 0],
    ),
    (["average length=48 sections=3"], lambda z: fir(*[1] * 48)(z) ** 3, [1000, 7000, 24000]),
    (["fir taps=2,1,2,1"], fir(2, 1, 2, 1), [12000]),
    (["delay samples=24 channels=R", MONO], lambda z: 1 + z**-24, [1000, 23000]),
    (
        ["delay samples=24 channels=R", MONO, "mix matrix=1;1"] * 2,
        lambda z: (1 + z**-24) ** 2,
        [1000],
    ),
    (["allpass freq=500 q=2 channels=R", MONO], notch(500, 2), [500]),
    (["notch freq=50 q=1 channels=L", MONO], lambda z: notch(50, 1)(z) + 1, [50]),
]


def just_beside(ideal, hz):
    """The magnitude, the phase as a unit vector, and the delay in ms."""
    with mpmath.workdps(400):
        step = mpmath.mpf(10) ** -20 * (1 if hz < RATE / 2 else -1)
        one, two = (ideal(mpmath.expjpi(2 * (hz + n * step) / RATE)) for n in (1, 2))
        ms = -1000 * mpmath.arg(two / one) / (2 * mpmath.pi * step)
        return float(abs(one)), complex(one / abs(one)), float(ms)


# Just beside these zeros, but not at them, double precision has too few digits left.
ILL_CONDITIONED = [
    (["fir taps=2,7,9,5,1"], fir(2, 7, 9, 5, 1), [24000]),  # a triple zero
    (
        ["notch freq=50 q=1 channels=L", "notch freq=50 q=9 channels=R", MONO],
        lambda z: notch(50, 1)(z) + notch(50, 9)(z),
        [50],
    ),
]


@pytest.mark.parametrize(("stages", "ideal", "zeros"), CASES + ILL_CONDITIONED)
def test_phase_and_delay_at_a_zero_are_their_limits(stages, ideal, zeros):
    response = measure(realize(Chain.parse(*stages), RATE), zeros)
    for column, hz in enumerate(zeros):
        size, direction, ms = just_beside(ideal, hz)
        assert response.group_delay_ms[0, column] == pytest.approx(ms, rel=1e-6)
        assert (response.is_null | (response.db < -200))[0, column] == (size < 1e-10)
        # SciPy's zeros and ours differ by a rounding, and so may lie on either side of `hz`.
        power = 1 if hz == round(hz) else 2
        phase = np.exp(1j * np.radians(response.phase_degrees[0, column]))
        assert phase**power == pytest.approx(direction**power, abs=1e-2)


@pytest.mark.parametrize(("stages", "ideal", "zeros"), CASES)
def test_the_delay_stays_right_on_the_way_to_a_zero(stages, ideal, zeros):
    hz = zeros[0] + 10.0 ** np.arange(-13, 1) * (1 if zeros[0] < RATE / 2 else -1)
    delays = measure(realize(Chain.parse(*stages), RATE), hz).group_delay_ms[0]
    expected = [just_beside(ideal, each)[2] for each in hz.tolist()]
    assert delays == pytest.approx(expected, rel=1e-3)


def test_linear_phase_keeps_its_delay_where_the_response_is_lost_in_rounding():
    chain = Chain.parse("average length=48 sections=16", MONO)
    delays = measure(realize(chain, RATE), [999, 1000, 1500, 24000]).group_delay_ms[0]
    assert delays == pytest.approx(1000 * 16 * 47 / 2 / RATE)


@pytest.mark.parametrize("radius", [1 - 1e-8, 1 + 1e-8])
def test_a_zero_just_off_the_circle_keeps_its_huge_delay(radius):
    response = measure(realize(Chain.parse(f"fir taps=1,{radius}"), RATE), RATE / 2)
    frames = radius / (radius - 1)
    assert response.group_delay_ms[0, 0] == pytest.approx(1000 * frames / RATE, rel=1e-6)


@pytest.mark.parametrize("silence", ["mix matrix=0,0", "mix matrix=-1,1", "fir taps=0,0,0,0"])
def test_silence_has_neither_phase_nor_delay(silence):
    chain = Chain.parse("notch freq=50", "delay ms=3", silence, "allpass freq=1k")
    response = measure(realize(chain, RATE), [0, 50, 777])
    assert not np.any([response.values, response.phase_degrees, response.group_delay_ms])


def test_the_table_the_json_and_the_ui_show_the_limit():
    """An analog notch delays its center by 2Q/ω."""
    arguments = ["-f", "notch freq=50 q=100", "--at", "50"]
    table, data = (
        CliRunner().invoke(command, arguments + more).stdout for more in ([], ["--json"])
    )
    ms = 1000 * 2 * 100 / (2 * np.pi * 50)
    assert table.split()[-4:-1] == ["50", "-inf", "90.0"]
    assert float(table.split()[-1]) == pytest.approx(ms, rel=1e-4)
    assert json.loads(data)["group_delay_ms"][0] == pytest.approx([ms], rel=1e-4)
    assert json.loads(data)["db"][0] == [-300]
    analysis = analyze_stage(Chain.parse("notch freq=50 q=100").stages[0], RATE, 2)
    assert analysis.group_delay_ms.max() == pytest.approx(ms, rel=1e-4)
