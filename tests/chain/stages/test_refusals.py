"""An impossible design says what is wrong, and what would work."""

import pytest

from rtdsp.chain.chain import Chain, realize
from rtdsp.errors import StageError
from tests.support import RATE

TOLERANCES = "ripple=1 attenuation=80"
REFUSALS = [
    ("compressor ratio=0.5", "0.5 is not allowed", "from 1 to 1000"),
    ("compressor key=2 link=false", "the same gain", "remove key or link=false"),
    ("compressor key_highpass=30k", "30000 Hz is not below", "lower frequency"),
    ("gate key_highpass=2k key_lowpass=1k", "hears nothing", "must be below key_lowpass"),
    ("gate range=200", "200 is not allowed", "from 0 to 120 dB"),
    ("multiband crossovers=2k,200", "200 Hz comes after 2000 Hz", "must rise"),
    ("multiband crossovers=200,2k ratio=2,3", "2 values for 3 bands", "one for all, or one each"),
    ("contour volume=-10 reference=120", "120 is not allowed", "from 40 to 90 phon"),
    ("highpass freq=22050", "not below 22050 Hz", "lower frequency or a higher rate"),
    ("bandpass low=100 high=30k", "30000 Hz is not below", "lower frequency"),
    ("lowpass freq=1k order=33", "33 is not allowed", "from 1 to 32"),
    ("lowpass freq=1k family=elliptic ripple=60 attenuation=1", "not below", "lower ripple"),
    ("lowpass freq=1k family=elliptic ripple=1 attenuation=20 order=30", "sharp", "up to 21"),
    ("lowpass freq=1k family=chebyshev1", "needs ripple", "ripple=1"),
    ("lowpass freq=1k ripple=1", "has no ripple", "family=chebyshev1 or elliptic"),
    ("lowpass freq=1k family=linkwitz-riley order=3", "even", "use 4"),
    ("lowpass freq=1k q=2 order=4", "cannot have order=4", "remove one"),
    ("lowpass freq=1e-9 order=32", "overflows", "lower order"),
    ("highpass freq=1k method=impulse", "would alias", "method=bilinear"),
    ("bandstop low=1k high=2k method=impulse", "would alias", "method=bilinear"),
    ("lowpass freq=1k family=chebyshev2 attenuation=40 method=impulse", "falls away", "order=1"),
    ("bandpass low=2k high=1k", "is not below the upper", "lower one first"),
    ("bandpass freq=1k", "give low and high", "or freq and q"),
    ("spec passband=1k stopband=2k ripple=40 attenuation=3", "not below", "raise attenuation"),
    (f"spec passband=1k stopband=1001 {TOLERANCES}", "order 9,858", "elliptic (order 21)"),
    (f"spec passband=1k stopband=1k {TOLERANCES}", "make no filter", "as in"),
    (f"spec passband=1k,3k stopband=2k,4k {TOLERANCES}", "make no filter", "inside the other"),
    (f"spec passband=2k stopband=1k {TOLERANCES} method=impulse", "alias", "method=bilinear"),
    ("analog b=1,0,0 a=0,1,1", "improper", "adding poles"),
    ("analog b=1,0 a=1,1 method=impulse", "alias", "method=bilinear"),
    ("analog b=1 a=1,1 method=matched prewarp=1k", "does not warp", "remove prewarp"),
    ("analog b=0 a=1", "all zeros", "not 0"),
    ("analog b=1 a=1,-100", "radius 1.00227", "inside the unit circle"),
    ("transform b=1,1 edge=1k shape=bandpass freq=2k", "bandpass", "takes low and high"),
    ("simple shape=bandpass freq=1k", "bandpass", "needs bandwidth"),
    ("placement shape=bandpass freq=1k bandwidth=20k", "no radius", "below 14037.5 Hz"),
    ("polezero poles=1@30", "radius 1,", "inside the unit circle"),
    ("polezero poles=0.5", "'0.5' is not", "radius@degrees"),
    ("graphic gains=1,2,3", "no standard centers", "give centers"),
    ("graphic gains=1,2 centers=100,100", "too close", "1% apart"),
]


@pytest.mark.parametrize(("stage", "cause", "remedy"), REFUSALS)
def test_refusal(stage, cause, remedy):
    with pytest.raises(StageError) as caught:
        realize(Chain.parse(stage), RATE)
    assert cause in str(caught.value)
    assert remedy in str(caught.value)


@pytest.mark.parametrize(
    "stage",
    [
        "lowpass freq=8k order=6",
        "bandstop low=5k high=6k",
        f"spec passband=3k stopband=5k {TOLERANCES}",
        "simple shape=lowpass freq=4k",
        "placement shape=bandstop freq=5k bandwidth=10",
    ],
)
def test_what_lies_wholly_above_a_low_rate_is_left_out(stage):
    circuit = realize(Chain.parse(stage), 8000)
    assert not circuit.steps
    assert "left out" in circuit.notices[0]
