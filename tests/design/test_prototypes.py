"""The prototypes and pairings that spare a short job the import of SciPy, against SciPy."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import signal, special

from rtdsp.design.classical.elliptic import period_ratio
from rtdsp.design.classical.prototypes import band_substitution, prototype
from rtdsp.design.core.pairing import balanced, to_sections


@pytest.mark.parametrize("order", [1, 2, 3, 4, 7, 12, 19])
@pytest.mark.parametrize(("ripple", "attenuation"), [(0.001, 40), (0.5, 60), (3, 150), (20, 300)])
def test_roots_gain_and_sections_are_scipys(order, ripple, attenuation):
    for family, (zeros, poles, gain) in {
        "chebyshev1": signal.cheb1ap(order, ripple),
        "chebyshev2": signal.cheb2ap(order, attenuation),
        "elliptic": signal.ellipap(order, ripple, attenuation),
    }.items():
        ours = prototype(family, order, ripple, attenuation)
        assert ours.gain == pytest.approx(gain, rel=1e-9)
        for mine, theirs in ((ours.zeros, zeros), (ours.poles, np.atleast_1d(poles))):
            assert mine[mine.imag.argsort()] == pytest.approx(theirs[theirs.imag.argsort()], 1e-9)
        for shape, edges in {"lowpass": [1], "bandpass": [0.4, 2]}.items():
            if family == "chebyshev1":
                continue  # its zeros are all alike
            digital = ours.substitute(*band_substitution(shape, edges)).substitute([3, -3], [1, 1])
            paired = balanced(signal.zpk2sos(digital.zeros, digital.poles, 1), digital.gain)
            assert to_sections(digital) == pytest.approx(paired, rel=1e-9)


@pytest.mark.parametrize("inverse", [1.000001, 1.5, 1e3, 1e17])
def test_period_ratio(inverse):
    expected = special.ellipkm1(inverse**-2) / special.ellipk(inverse**-2)
    assert period_ratio(inverse) == pytest.approx(expected, rel=1e-9)


def test_an_elliptic_filter_needs_no_scipy():
    stage = "bandpass low=300 high=3k family=elliptic order=5 ripple=0.5 attenuation=60"
    program = (
        f"import sys, rtdsp; rtdsp.Chain.parse({stage!r}).response(1000);"
        "print('scipy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"
