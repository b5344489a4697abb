import dataclasses

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import signal

from rtdsp.chain.chain import Chain, realize
from rtdsp.chain.stages.classical import Spec
from rtdsp.errors import StageError
from tests.support import RATE

ESTIMATORS = {
    "butterworth": signal.buttord,
    "chebyshev1": signal.cheb1ord,
    "chebyshev2": signal.cheb2ord,
    "elliptic": signal.ellipord,
}


@st.composite
def specs(draw):
    ratios = draw(st.lists(st.floats(1.15, 3), min_size=3, max_size=3))
    a, b, c, d = draw(st.floats(20, 780)) * np.cumprod([1, *ratios])
    passband, stopband = draw(st.sampled_from([(c, d), (d, c), ((b, c), (a, d)), ((a, d), (b, c))]))
    return Spec(
        passband=passband,
        stopband=stopband,
        ripple=draw(st.floats(0.01, 6)),
        attenuation=draw(st.floats(10, 100)),
        family=draw(st.sampled_from([*ESTIMATORS, "linkwitz-riley"])),
        match=draw(st.sampled_from(["passband", "stopband"])),
    )


def margins(stage, magnitude):
    """By band name, measured here and not by the code under test."""
    found = {"passband": np.inf, "stopband": np.inf}
    for band in stage._specification().bands(RATE):
        db = 20 * np.log10(magnitude(np.linspace(band.low, band.high, 1000)) + 1e-300)
        margin = band.limit - abs(db).max() if band.passes else -band.limit - db.max()
        found[band.name] = min(found[band.name], margin)
    return found


def recipe_of(stage):
    try:
        return stage._estimate(RATE).recipes[stage.match]
    except StageError as error:
        assert "the highest order is 32" in str(error)
        assume(False)


@settings(max_examples=80)
@given(specs())
def test_a_design_meets_its_specification_and_one_order_less_does_not(stage):
    recipe = recipe_of(stage)
    found = margins(stage, lambda hz: abs(Chain([stage]).response(hz)))
    assert min(found.values()) > -1e-5
    assert found[stage.match] < 1e-5
    assert not realize(Chain([stage]), RATE).notices

    lower = recipe.order - (2 if stage.family == "linkwitz-riley" else 1)
    if lower:
        digital = dataclasses.replace(recipe, order=lower).digital()
        found = margins(stage, lambda hz: digital.magnitude(np.exp(2j * np.pi * hz / RATE)))
        assert min(found.values()) < 0
    if stage.family in ESTIMATORS:
        edges = np.squeeze(stage.passband), np.squeeze(stage.stopband)
        theirs = ESTIMATORS[stage.family](*edges, stage.ripple, stage.attenuation, fs=RATE)[0]
        # SciPy searches for a band-stop's best edges, and may stop short of them.
        assert recipe.order == theirs or (recipe.shape == "bandstop" and recipe.order < theirs)


def test_bessel_takes_the_first_order_that_serves():
    stage = Spec(passband=500, stopband=2500, ripple=3, attenuation=50, family="bessel")
    assert min(margins(stage, lambda hz: abs(Chain([stage]).response(hz))).values()) > -1e-5
    losses = [
        abs(
            signal.sosfreqz(
                signal.bessel(n, 501, norm="mag", fs=RATE, output="sos"), [2500.0], fs=RATE
            )[1]
        )
        for n in range(1, 9)
    ]
    assert recipe_of(stage).order == 1 + np.argmax(np.ravel(losses) < 10 ** (-50 / 20))


def test_aliasing_that_breaks_the_specification_is_measured_and_told():
    stage = Spec(
        passband=1000, stopband=2000, ripple=1, attenuation=40, family="elliptic", method="impulse"
    )
    assert recipe_of(stage).order == 5  # four would do, but cannot be sampled
    found = margins(stage, lambda hz: abs(Chain([stage]).response(hz)))
    for verdict in stage._verdicts(RATE):
        assert verdict.margin_db == pytest.approx(found[verdict.band.name], abs=0.002)
    assert "misses its stopband by 1.08 dB" in realize(Chain([stage]), RATE).notices[0]
