import numpy as np
import pytest

from rtdsp import Chain, Processor
from rtdsp.plots.overview import impulse_response, transfer_curves
from rtdsp.plots.subject import Subject
from tests.support import RATE, level_db, tone


@pytest.mark.parametrize(
    "stage",
    [
        "compressor knee=12 makeup=6 mix=0.6",
        "gate threshold=-20 ratio=2 range=15",
        "dynamic freq=1k range=10",
        "limiter ceiling=-21",
    ],
)
def test_the_curve_is_what_the_engine_does(stage):
    (panel,) = transfer_curves(Subject(Chain.parse(stage), RATE))
    curve = panel.traces[-1]
    for db in (-38, -23, -18, -3):
        heard = Processor(Chain.parse(stage), RATE, 1).process(tone(1000, 1, db))[-9000:]
        assert np.interp(db, curve.x, curve.y) == pytest.approx(level_db(heard, 1000), abs=0.05)


def test_the_impulse_response_is_at_rest_too():
    subject = Subject(Chain.parse("gate", "compressor makeup=20"), RATE)
    assert impulse_response(subject, pytest.fail)[0, 0] == pytest.approx(10)
