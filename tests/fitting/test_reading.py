import numpy as np
import pytest
import soundfile
from scipy import signal

import rtdsp
from rtdsp.files.curves import read_calibration, read_measurement
from rtdsp.fitting.curve import grid
from rtdsp.text_curves import read_curves, side_of
from tests.fitting.support import HZ, RATE
from tests.support import CORPUS, music, needs_corpus, noise

ROWS = [[20.5, -1.25], [1000, 3], [12500.25, -4.5]]


@pytest.mark.parametrize(
    "text",
    [
        "* Start Frequency: 20.5 Hz\r\n* Freq(Hz) SPL(dB) Phase(degrees)\r\n"
        "20.5 -1.25 10\r\n500 ? 0\r\n1000 3 ?\r\n12500.25 -4.5 0\r\n",
        "20,500, -1,250, 10,0\n1000,000, 3,000, 0,0\n12500,250, -4,500, 0,0",
        "20,5 -1,25\n1000 3\n12500,25 -4,5",
        "Frequenz;Pegel\n20,5;-1,25;\n1.000;3;\n12.500,25;−4,5;\n;;\n",
        '"20,5","-1,25"\n"1000","3"\n"12500,25","-4,5"',
        'Hz,dB\n20.5,(1.25)\n"1,000",3\n"12,500.25",4.5-',
        "# frd\n2.05e+01\t-1.25e+00\t0\n1.0e3\t3\t0\n1.250025e4\t-4.5\t0",
        "frequency,error,raw\n20.5,9,-1.25\n1000,9,3\n12500.25,9,-4.5",
        "index,Frequency (kHz),Phase (deg),Level (dB)\n0,.0205,9,-1.25\n1,1,9,3\n2,12.50025,9,-4.5",
        "Frequency Hz Level dB Phase deg\n20.5 -1.25 7\n1000 3 -8\n12500.25 -4.5 9",
        "Measured frequency response\n20.5 -1.25 7\n1000 3 -8\n12500.25 -4.5 9",
        "*1000Hz\t-36.0\n\n20.5\t-1.25\n1000\t3\n12500.25\t-4.5\n",
        '"Sens Factor =-.8643dB, SERNO: 7047870"\n"90-degree"\n20.5 -1.25\n1000 3\n12500.25 -4.5',
        "1More Triple\n2 takes\n12500.25 Hz -4.5 dB\n1000 Hz 3 dB # note\n20.5 Hz -1.25 dB\n160",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_spelling_gives_the_same_curve(text, encoding):
    (curve,) = read_curves(text.encode(encoding), "a.txt")
    assert np.column_stack([curve.hz, curve.db]) == pytest.approx(np.array(ROWS))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "is empty"),
        ("Dear reader,\nthis is prose.", "no rows of a frequency"),
        ("Preamp: -6 dB\nFilter 1: ON PK Fc 50 Hz Gain 3 dB Q 1", "is a preset"),
        ("* Freq(Hz) Z(Ohms) Phase(degrees)\n20 8 0\n2000 30 4", "not levels in dB"),
        ("Frequency (Hz),Magnitude (linear)\n20,1\n2000,4", "not levels in dB"),
        ("Frequency (Hz),Pressure (Pa)\n20,1\n2000,4", "not levels in dB"),
        ("Freq,Real,Imag\n20,1,0\n2000,4,1", "not levels in dB"),
        ("Frequency,Seat 1,Seat 2\n20,1,2\n2000,4,5", "'seat 1', 'seat 2'.*--column"),
        ("Freq (Hz),Group delay (ms)\n20,8\n2000,3", "not levels"),
        ("* Freq(Hz) Group Delay(ms)\n20 8\n2000 3", "not levels in dB"),
        ("200 0.01 -90\n900 0.01 30\n2000 0 170", "excess phase"),
        ("0 0.5\n0.001 0.2\n0.002 -0.1", "half an octave or more"),
        ("20 1\n50 oops\n100 3\n900 4", "line 2, which reads '50 oops'"),
        ("20,5,75,3\n100,5,70,1\n900,0,71,2", "decimal marks"),
        ("100 52000\n200 61000", "52000 dB at 100 Hz"),
        ("\n".join(f"{50 + n * 7919 % 1000 * (n % 2)} {n}" for n in range(99)), "in no order"),
    ],
)
def test_what_is_no_measurement_is_refused_with_its_cause(text, said):
    with pytest.raises(rtdsp.MeasurementError, match=f"^a.txt .*{said}"):
        read_curves(text.encode(), "a.txt")


def test_columns_give_sides_or_are_chosen_by_name():
    analyzer = b"Smoothed,,,\nCh1,,Ch2,\nX,Y,X,Y\nHz,dB,Hz,dB\n20,1,20,2\n900,3,900,4"
    for data in (analyzer, b"freq,right,left\n20,2,1\n900,4,3"):
        found = {curve.side: curve.db.tolist() for curve in read_curves(data, "a.csv")}
        assert found == {"L": [1, 3], "R": [2, 4]}
    data = b"frequency,raw,equalization\n20,1,2\n900,3,4"
    assert read_curves(data, "a.csv", "Equalization")[0].db.tolist() == [2, 4]
    with pytest.raises(rtdsp.MeasurementError, match="did you mean 'equalization'"):
        read_curves(data, "a.csv", "equalisation")


@pytest.mark.parametrize(
    "headings",
    [
        "Target (dB),Measured (dB)",
        "Noise floor (dB),SPL (dB)",
        "Smoothed SPL,Real ear (dB)",
        "Magnitude (linear),Magnitude (dB)",
    ],
)
def test_the_measured_column_is_found_among_others(headings):
    data = f"Frequency,{headings}\n20,1,2\n900,3,4".encode()
    assert read_curves(data, "a.csv")[0].db.tolist() == [2, 4]
    first = headings.partition(",")[0]
    for spelling in (first, first.partition(" (")[0]):
        assert read_curves(data, "a.csv", spelling)[0].db.tolist() == [1, 3]


def test_a_peak_on_one_side_does_not_tip_the_balance(tmp_path):
    hz = np.geomspace(20, 20000, 300)
    peak = 20 * np.log10(abs(rtdsp.Chain.parse("peak freq=3000 gain=8 q=1").response(hz, 48000)))
    rows = np.column_stack([hz, np.full(300, 75), 75 + peak])
    np.savetxt(tmp_path / "a.csv", rows, "%.3f", ",", header="Frequency,Left,Right", comments="")
    fit = rtdsp.fit(tmp_path / "a.csv", filters=2)
    tone = np.sin(np.arange(44100)[:, None] * [1, 1] * 2 * np.pi * 100 / 44100)
    left, right = rtdsp.Processor(fit.chain, 44100, 2).process(tone)[22050:].std(axis=0)
    assert 20 * np.log10(left / right) == pytest.approx(0, abs=0.3)
    assert not any("louder" in notice for notice in fit.notices)


def test_names_tell_sides():
    names = ["Aria L", "Aria R2", "L_0", "room-before-R3", "R.120.Lscreen", "l48", "left 1"]
    assert "".join(map(side_of, names)) == "LRLRRLL"
    assert {side_of(name) for name in ("L+R sum", "Clear", "ER3XR", "LR", "room")} == {None}


def test_a_dense_comb_is_averaged_and_nothing_is_extrapolated():
    hz = np.arange(100, 15_000, 0.29)
    db = 20 * np.log10(abs(1 + 0.9 * np.exp(-2j * np.pi * hz / 5)))
    (curve,) = read_curves("\n".join(map("{:.2f} {:.3f}".format, hz, db)).encode(), "long")
    levels = curve.at(grid())
    assert len(hz) > 50_000
    assert levels[(HZ > 4000) & (HZ < 14_000)] == pytest.approx(10 * np.log10(1.81), abs=0.2)
    assert levels[HZ < 99] == pytest.approx(db[0], abs=1e-3)


def test_an_impulse_response_is_found_after_silence(tmp_path):
    b, a = signal.iirnotch(80, 2, RATE)
    b = (np.array(b) + a) / 2
    taps = np.concatenate([np.zeros(RATE), signal.lfilter(b, a, signal.unit_impulse(RATE))])
    soundfile.write(tmp_path / "ir.wav", np.column_stack([taps, taps / 2]), RATE, "FLOAT")
    head = f"* Impulse Response data saved by REW\n{1 / RATE} // Sample interval (seconds)\n"
    (tmp_path / "ir.txt").write_text(head + "* Data start\n" + "\n".join(map(str, taps)))
    left, right = read_measurement(tmp_path / "ir.wav")
    (text,) = read_measurement(tmp_path / "ir.txt")
    true = 20 * np.log10(abs(signal.freqz(b, a, HZ, fs=RATE)[1]))
    assert (left.side, right.side) == ("L", "R")
    for levels in (left.at(HZ), right.at(HZ) + 6.02, text.at(HZ)):
        assert levels == pytest.approx(true, abs=0.05)


def test_other_sound_and_other_files_are_refused(tmp_path):
    cases = [(music(3), "no impulse"), (noise(9000), "no impulse"), (np.zeros(99), "is silent")]
    for samples, said in cases:
        soundfile.write(tmp_path / "a.wav", samples, RATE)
        with pytest.raises(rtdsp.MeasurementError, match=said):
            read_measurement(tmp_path / "a.wav")
    (tmp_path / "a.mdat").write_bytes(b"\xac\xed\0\5t\0\0\0" * 99)
    with pytest.raises(rtdsp.MeasurementError, match="neither text nor audio"):
        read_measurement(tmp_path / "a.mdat")
    (tmp_path / "spl.txt").write_text("20 75\n900 80")
    with pytest.raises(rtdsp.MeasurementError, match="calibration lies near 0"):
        read_calibration(tmp_path / "spl.txt")


@needs_corpus
def test_real_files_are_read_and_an_impulse_response_agrees_with_its_export():
    folder = CORPUS / "measurements"
    for kind in ("in-ear", "over-ear", "room", "targets", "mic", "ir"):
        for path in (folder / kind).rglob("*.*"):
            if path.suffix != ".md":
                assert read_measurement(path)[0].hz[-1] > 19_000, path
    for path in [*(folder / "sweep").iterdir(), *(folder / "formats").iterdir()]:
        with pytest.raises(rtdsp.MeasurementError):
            read_measurement(path)
    # Higher up they differ, as they would if only the text had the microphone's calibration.
    impulse, text = (
        read_measurement(folder / name)[0].smoothed(1 / 3).at(HZ[(HZ > 35) & (HZ < 4000)])
        for name in (
            "ir/sebtuet L retour sans eq Jul 7.wav",
            "room/sebtuet/L retour sans eq Jul 7.txt",
        )
    )
    assert np.std(impulse - text) < 0.3
