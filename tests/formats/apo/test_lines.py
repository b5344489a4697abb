import numpy as np
import pytest

from rtdsp import Delay, Gain, Peak, PresetError
from tests.formats.references import (
    HZ,
    RATE,
    assert_response,
    biquad,
    delay,
    q_of_octaves,
    q_of_slope,
    s_at,
)

FLAT_Q = 0.5**0.5
PRESET = "Caf\u00e9 EQ\n\nPreamp: -6 dB\nFilter 1: ON PK Fc 1200 Hz Gain -3.5 dB Q 1.4\n"
STAGES = (Gain(db=-6), Peak(freq=1200, gain=-3.5, q=1.4))


@pytest.mark.parametrize(
    ("text", "shape", "freq", "q", "gain"),
    [
        ("PK Fc 900 Hz Gain 4 dB Q 2", "peak", 900, 2, 4),
        ("PEQ Gain 4 dB Q 9 BW Oct 0.5 Fc 900 Hz", "peak", 900, q_of_octaves(0.5, 900), 4),
        ("Modal Fc 90H z Gain 4 dB Q 5 T60 target 100 ms", "peak", 90, 5, 4),
        ("LP Fc 900 Hz", "lowpass", 900, FLAT_Q, 0),
        ("HPQ Fc 900 Hz Gain 9 dB Q 2", "highpass", 900, 2, 0),
        ("BP Fc 900 Hz Q 0", "bandpass", 900, FLAT_Q, 0),
        ("NO Fc 900 Hz", "notch", 900, 30, 0),
        ("AP Fc 900 Hz Q 3", "allpass", 900, 3, 0),
        ("LS Fc 900 Hz Gain 8 dB", "lowshelf", 900, q_of_slope(0.9, 8), 8),
        ("LSC Fc 900 Hz Gain 8 dB Q 1.2", "lowshelf", 900, 1.2, 8),
        ("HSC 6 dB Fc 900 Hz Gain 8 dB Q 3", "highshelf", 900, q_of_slope(0.5, 8), 8),
        ("LS 6dB Fc 900 Hz Gain -8 dB", "lowshelf", 900 * 10**0.2, q_of_slope(0.5, 8), -8),
        ("HS 12dB Fc 900 Hz Gain 8 dB", "highshelf", 900 / 10**0.1, FLAT_Q, 8),
    ],
)
def test_every_filter_type(load_text, text, shape, freq, q, gain):
    chain = load_text(f"Filter: ON {text}")
    assert_response(chain, biquad(shape, freq, q, gain))
    assert not chain.notices


def test_a_shelf_with_a_q_is_by_its_corner_unless_asked(load_text):
    text = f"Filter: ON LS Fc 100 Hz Gain 8 dB Q {FLAT_Q}"
    as_apo, centered = load_text(text), load_text(text, shelf_centers=True)
    assert_response(as_apo, biquad("lowshelf", 100 * 10**0.1, FLAT_Q, 8))
    assert_response(centered, biquad("lowshelf", 100, FLAT_Q, 8))
    assert "--shelf-centers" in as_apo.notices[0]
    assert not centered.notices


def test_types_that_apo_drops_are_read_with_a_notice(load_text):
    chain = load_text("Filter: ON LSQ Fc 100 Hz Gain 8 dB Q 1\nFilter: ON LP1 Fc 900 Hz")
    assert_response(chain, biquad("lowshelf", 100, 1, 8) / (s_at(900) + 1))
    assert all("APO itself drops" in notice for notice in chain.notices)
    assert len(chain.notices) == 2


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_encoding_and_line_end(load_text, encoding, end):
    assert load_text(PRESET.replace("\n", end).encode(encoding)).stages == STAGES


@pytest.mark.parametrize(
    ("old", "new", "apo_agrees"),
    [
        (" ", "\t", True),
        (".", ",", True),
        ("1200", "1\u00a0200", True),
        ("1200", "1,200", True),
        ("Q 1.4", "Q 1.4  # the 2nd resonance", True),
        ("1200", "1 200", False),
        ("1200", "1'200", False),
        ("1200", "1,200.0", False),
        ("1200 Hz", "1.2 kHz", False),
        ("1200 Hz", "1,2k", False),
        ("-", "−", False),
        ("ON", "On", False),
        ("Gain", "gain", False),
        ("Preamp", "PREAMP", False),
        (PRESET, PRESET.lower(), False),
    ],
)
def test_takes_what_was_meant_and_says_where_apo_would_not(load_text, old, new, apo_agrees):
    chain = load_text(PRESET.replace(old, new))
    assert chain.stages == STAGES
    assert bool(chain.notices) != apo_agrees


@pytest.mark.parametrize(
    ("written", "gain", "meant", "noticed"),
    [
        (["1.000", "20.000"], "3,0", [1000, 20000], False),
        (["1,000"], "3.0", [1000], False),
        (["105.000"], "3.0", [105], True),
        (["20.000"], "3.0", [20], True),
        (["15.000", "105.000"], "3.0", [15, 105], True),
        (["15.000", "1000.000"], "3.0", [15, 1000], True),
        (["1.000"], "3.0", [1000], True),
        (["8.000"], "3", [8000], True),
        (["105.00"], "3.0", [105], False),
    ],
)
def test_three_digits_after_the_mark(load_text, written, gain, meant, noticed):
    chain = load_text("\n".join(f"Filter: ON PK Fc {f} Hz Gain {gain} dB Q 1" for f in written))
    assert [stage.freq for stage in chain] == meant
    assert bool(chain.notices) == noticed


def test_rows_that_are_off_stay_off_and_blanks_go(load_text):
    chain = load_text(
        "Filter 1: OFF PK Fc 90 Hz Gain 1 dB Q 1\nFilter 2: OFF PK Fc 0 Hz Gain 0.0 dB Q 0.000\n"
        "Filter 3: ON None\n# Filter 4: ON HP Fc 20 Hz"
    )
    assert chain.stages == (Peak(freq=90, gain=1, q=1, enabled=False),)
    assert "every filter is switched off" in chain.notices[0]


def test_iir_and_delay(load_text):
    chain = load_text(
        "Filter: ON IIR Order 1 Coefficients 1 3 2 -1\nDelay: 2,5 samples\nDelay: 1 ms"
    )
    assert_response(chain, (1 + 3 * delay(1)) / (2 - delay(1)) * delay(3 + 48))
    assert load_text(PRESET + "Delay: 4,800 samples").stages[-1] == Delay(samples=4800)


@pytest.mark.parametrize(
    "points",
    ["200 -6.5; 2000 3.5", "2000 3,5;200 -6,5;", "200,-6.5,2000,3.5", "200 Hz −6.5; 2 000 3.5"],
)
def test_a_graphic_eq_is_straight_on_a_log_axis(load_text, points):
    response = load_text(f"GraphicEQ: {points}").response(HZ, RATE)
    expected = np.interp(np.log(HZ), np.log([200, 2000]), [-6.5, 3.5])
    assert np.abs(20 * np.log10(np.abs(response)) - expected).max() < 0.03


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Filter: ON PK Fc 100 Hz Gain 3 dB", "no Q or bandwidth"),
        ("Filter: ON PK Fc 100 Hz Q 1", "no gain"),
        ("Filter: ON HP", "no frequency"),
        ("Filter: ON HP Fc 100 Hz Q high", "cannot read 'Q high'"),
        ("Filter: ON PK Fc 100 Hz Gian 3 dB Q 1", "cannot read 'Gian 3 dB'"),
        ("Filter: ON PK Fc 1..0 Hz Gain 3 dB Q 1", "not a number"),
        ("Filter: ON PK Fc -5 Hz Gain 3 dB Q 1", "freq: -5 is not allowed"),
        ("Filter: ON XY Fc 100 Hz", "the filter type 'XY'"),
        ("Filter 2: PK Fc 100 Hz Gain 3 dB Q 1", "begins with ON or OFF"),
        ("Filter 2 ON PK Fc 100 Hz Gain 3 dB Q 1", "write Filter: ON"),
        ("PK Fc 100 Hz Gain 3 dB Q 1", "write Filter: ON"),
        ("Fitler 2: ON PK Fc 100 Hz Gain 3 dB Q 1", "write Filter: ON"),
        ("Filter: ON IIR Order 1 Coefficients 1 0 1", "takes 4 coefficients"),
        ("Filter: ON IIR Order 1 Coefficients 1 0 1 -2", "unstable"),
        ("Premap: -3 dB", "did you mean Preamp"),
        ("Preamp -3 dB", "needs a colon"),
        ("Preamp: loud", "not a number of dB"),
        ("Delay: 5", "ms or of samples"),
        ("GraphicEQ: 20 1; 30", "not a frequency and a gain"),
    ],
)
def test_a_line_that_cannot_be_read_is_never_dropped(load_text, line, message):
    with pytest.raises(PresetError, match=f"eq.txt, line 5: .*{message}"):
        load_text(PRESET + line, "eq.txt")


def test_a_pass_filter_is_not_given_another_slope_than_it_says(load_text):
    with pytest.raises(PresetError, match="cannot reproduce the HP filter at 24 dB an octave"):
        load_text("Filter: ON HP 24 dB/oct Fc 80 Hz")
    assert_response(load_text("Filter: ON HP 12dB Fc 80 Hz"), biquad("highpass", 80, FLAT_Q))


def test_a_shelf_says_that_it_ignores_a_bandwidth(load_text):
    (notice,) = load_text("Filter: ON LSC Fc 80 Hz Gain 3 dB BW Oct 1").notices
    assert "ignores its bandwidth" in notice
