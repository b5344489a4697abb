"""One reader serves a fit, its target, a calibration and a preset."""

import numpy as np
import pytest

import rtdsp
from rtdsp.files.curves import read_calibration, read_measurement, read_target
from rtdsp.fitting.curve import Curve, grid
from rtdsp.measuring.response import as_text

POINTS = [[20, 6], [1000, 0.5], [10000, -3]]
ROWS = ["20 6", "200 0", "1000 1", "10000 -3"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "curve.txt"


def on_every_route(path, text):
    path.write_text(text, "utf-8")
    curves = read_measurement(path)[0], read_target(str(path))[0], read_calibration(path)
    preset = [list(point) for point in rtdsp.load(path).stages[0].curve]
    return [*(np.column_stack([each.hz, each.db]).tolist() for each in curves), preset]


@pytest.mark.parametrize(
    "text",
    [
        "20\t6\n1000\t0.5\n10k\t-3",
        "0.02k 6\n1 kHz +0.5 dB\n10000 Hz −3 dB",
        "20Hz: 6dB\n1 k Hz: 0,5 dB\n10K: –3dB",
        "20\t\t6\n1000\t\t0.5\n10000\t-3",
        "20 6\n1 000 0.5\n10 000 -3",
        "20;6\n1.000;0,5\n10.000;-3",
        "20, 6\n1000\t0.5\n10000 -3",
        "20.000 Hz 6.0\n1000.000 Hz 0.5\n10000.000 Hz -3.0",
        "Frequency (Hz),SPL (dB),Phase (degrees)\nHz,-,-\n20,6,9\n1000,0.5,9\n10000,-3,9",
        "Frequency,Phase,Gain\n[kHz],[deg],[dB]\n0.02,9,6\n1,9,0.5\n10,9,-3",
        ",Hz,dB\n,20,6\n,1000,0.5\n,10000,-3",
        "Gain Freq\n6 20\n0.5 1k\n-3 10k",
        "My frequency\n20 6\n; 200 0\n1000 0.5\n# 2000 1\n10000 -3",
    ],
)
def test_every_route_reads_the_same_points(path, text):
    assert on_every_route(path, text) == [POINTS] * 4
    assert read_measurement(path)[0].notices == ()


def test_an_empty_first_column_is_no_comment(path):
    path.write_text("; Hz; dB\n; 20; 6\n; 900; 1")
    assert read_measurement(path)[0].db.tolist() == [6, 1]


def test_a_subwoofers_frequencies_may_be_smaller_than_its_levels(path):
    path.write_text("Level,Frequency\n95,20\n104,50\n99,80")
    assert read_measurement(path)[0].hz.tolist() == [20, 50, 80]


def test_the_lowest_rows_keep_their_place(path):
    octaves = [[15.625, 1], [31.25, 2], [62.5, 3]]
    assert on_every_route(path, "15.625 1\n31.25 2\n62.5 3") == [octaves] * 4
    assert on_every_route(path, "0 6\n200 0") == [[[1, 6], [200, 0]]] * 4


@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize(
    "row", ["5O 2", "l50 2", "fifty 2", "50 O", "50 two", "50 - 2", "50-2", "50", "50 2 kHz"]
)
def test_a_damaged_row_is_quoted_wherever_it_stands(path, row, place):
    path.write_text("\n".join([*ROWS[:place], row, *ROWS[place:]]))
    for read in (lambda: read_measurement(path)[0], lambda: rtdsp.load(path)):
        try:
            said = " ".join(read().notices)
        except rtdsp.Error as error:
            said = str(error)
        assert f"line {place + 1}" in said
        assert f"'{row}'" in said


def test_a_fit_passes_on_the_notices_of_all_its_files(tmp_path):
    texts = {
        "speaker": "Frequency,Target,Raw\n20,0,1\n50,0,?\n900,0,1\n9000,0,1",
        "target": "2O 1\n200 0\n9000 0",
        "microphone": '"Sens Factor =-0.5dB, SERNO: 71"\n20 0\n90 1\n90 0\n900 0 5\n9000 0',
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    speaker, target, microphone = (tmp_path / name for name in texts)
    notices = rtdsp.fit(speaker, target=target, calibration=microphone, filters=1).notices
    quotes = ["speaker, line 3: left out '50,0,?'", "'2O 1'", "90 Hz has several", "'900 0 5'"]
    assert all(quote in notice for quote, notice in zip(quotes, notices, strict=True))
    assert "'2O 1'" in rtdsp.fit(target, as_is=True, filters=1).notices[0]


@pytest.mark.parametrize("has_phase", [False, True])
def test_what_measure_stores_opens_whole(path, has_phase):
    hz = grid(10, 22_000)
    db, facts = 5 * np.sin(hz) - 20, {"Dated": "2026-01-02 10:30", "Position": "1 of 5"}
    path.write_text(as_text(Curve(hz, db), 99 * np.cos(hz) if has_phase else None, facts))
    (curve,) = read_measurement(path)
    assert np.array([curve.hz, curve.db]) == pytest.approx(np.array([hz, db]), abs=6e-4)
    assert curve.notices == ()


@pytest.mark.parametrize("text", ["20 6\n200 0\n1k 2\n10 -3", "20 6\n60 4\n200 0\n100 2\n10k -3"])
def test_a_row_out_of_order_is_quoted(path, text):
    path.write_text(text)
    for notices in (read_measurement(path)[0].notices, rtdsp.load(path).notices):
        assert f"line 4: '{text.splitlines()[3]}' is out of order" in notices[0]


def test_a_preset_says_where_it_puts_0_hz(path):
    path.write_text("Hz Gain\n0 6\n200 0\n1000 2")
    assert "0 Hz is put at 1 Hz" in rtdsp.load(path).notices[0]
