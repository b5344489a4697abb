import itertools

import click
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy import signal

from rtdsp.chain.chain import Chain
from rtdsp.plots import figure, terminal
from rtdsp.plots.braille import braille, path_dots
from rtdsp.plots.overview import overview
from rtdsp.plots.subject import Subject
from rtdsp.plots.trials import file_trial, tone_trial
from tests.support import RATE, noise

VIEWS = ("magnitude", "phase", "delay", "poles", "impulse", "step")
SPEC = "spec passband=300,3400 stopband=200,4000 ripple=0.5 attenuation=50 family=elliptic"


def subject(*stages):
    return Subject(Chain.parse(*stages), RATE)


def panels(*stages, views=VIEWS):
    return {panel.title: panel for panel in overview(subject(*stages), views).panels}


def test_every_view_shows_the_filter():
    b, a = signal.butter(3, 4000, fs=RATE)
    found = panels("lowpass freq=4k order=3")
    references = {
        "Magnitude": lambda hz: 20 * np.log10(abs(signal.freqz(b, a, hz, fs=RATE)[1])),
        "Phase": lambda hz: np.degrees(np.angle(signal.freqz(b, a, hz, fs=RATE)[1])),
        "Group delay": lambda hz: signal.group_delay((b, a), hz, fs=RATE)[1] * 1000 / RATE,
    }
    for title, reference in references.items():
        (trace,) = found[title].traces
        drawn = np.isfinite(trace.y) & (trace.x < 15000)
        assert drawn.sum() > 1000
        np.testing.assert_allclose(trace.y[drawn], reference(trace.x[drawn]), atol=1e-6)
    for title, x in (("Impulse response", signal.unit_impulse), ("Step response", np.ones)):
        (trace,) = found[title].traces
        np.testing.assert_allclose(trace.y, signal.lfilter(b, a, x(len(trace.y))), atol=1e-12)
    plane = found["Poles (x) and zeros (o)"]
    np.testing.assert_allclose(np.poly(plane.traces[2].x + 1j * plane.traces[2].y), a)
    assert plane.notes == [(-1, 0, "3")]


def test_a_narrow_peak_is_drawn_to_its_top():
    (trace,) = panels("peak freq=1234.5 gain=20 q=5000", views=VIEWS[:1])["Magnitude"].traces
    assert trace.y.max() == pytest.approx(20, abs=0.01)


def test_the_mask_the_bands_and_the_channels():
    mask = panels(SPEC, views=VIEWS[:1])["Magnitude"].forbidden
    assert [(each.left, each.right) for each in mask] == [(0, 200), (300, 3400), (4000, 22050)]
    assert (mask[0].bottom, mask[1].top) == (-50, -0.5)
    found = panels("bank gains=6,0,0,9,0,0,0 channels=L", views=VIEWS[:1])["Magnitude"].traces
    assert [trace.label for trace in found] == ["each band alone"] * 2 + ["channel 1", "channel 2"]
    assert [trace.y.max() for trace in found[:2]] == pytest.approx([6, 9], abs=0.01)


def test_tones_measure_the_engine_and_not_the_formula():
    linear = subject("highpass freq=300 order=4", "fir shape=lowpass freq=5k length=101")
    trial = tone_trial(linear, [100, 333.3, 4000], 0, pytest.fail)
    wanted = linear.without_latency(linear.chain.response(trial.hz), trial.hz)
    np.testing.assert_allclose(trial.measured, wanted, rtol=1e-4)
    limited = tone_trial(subject("limiter ceiling=-20"), [1000], 0, pytest.fail)
    assert abs(limited.measured) == pytest.approx(0.1 / 0.5, rel=0.03)


def test_a_file_measures_the_response():
    shaped = subject("peak freq=1k gain=9 channels=R")
    trial = file_trial(shaped, noise(2 * RATE, 2), 1)
    wanted = shaped.chain.response(trial.hz, RATE, 2)[1]
    assert len(trial.hz) > 50
    np.testing.assert_allclose(trial.measured, wanted, rtol=0.02)


def test_braille():
    dots = path_dots(np.array([0, 1.0]), np.array([0, 1.0]), 2, 1)
    assert "".join(map(chr, braille(dots)[0])) == "⡠⠊"


@pytest.mark.parametrize("width", [38, 79, 80, 133])
def test_the_terminal_is_filled_but_never_overrun(width):
    picture = overview(subject(SPEC, "gain db=-80 channels=R"), VIEWS)
    assert max(len(click.unstyle(line)) for line in terminal.render(picture, width)) == width


@pytest.mark.parametrize("stages", [[SPEC], ["bank gains=6,3,0,0,0,3,6 channels=L", "limiter"]])
def test_no_text_in_a_figure_overlaps_or_is_cut_off(stages):
    drawing = figure.draw(overview(subject(*stages), VIEWS))
    FigureCanvasAgg(drawing).draw()
    texts = list(drawing.texts)
    for axes in drawing.axes:
        texts += [axes._left_title, axes.xaxis.label, axes.yaxis.label]
        texts += [*axes.get_xticklabels(), *axes.get_yticklabels(), *filter(None, [axes.legend_])]
    boxes = [text.get_window_extent() for text in texts]
    assert all(drawing.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
