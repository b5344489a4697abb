"""Solved textbook cases, through the general code and through the engine."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from rtdsp.chain.chain import Chain
from rtdsp.chain.syntax import parse_stage
from rtdsp.datasheet.sheet import Sheet
from rtdsp.engine.processor import Processor

CASES = json.loads(Path(__file__).with_name("worked_examples.json").read_text(encoding="utf-8"))
each_case = pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])


@each_case
def test_coefficients(case):
    found = Sheet.of(parse_stage(case["stage"]), case["rate"]).to_dict()
    for name in "ba":
        error = np.polynomial.polynomial.polysub(found[name], case[name])
        assert np.abs(error).max() <= 1e-5 * np.abs(case[name]).max()


@each_case
def test_the_engines_impulse_response(case):
    impulse = signal.unit_impulse(300)
    wanted = signal.lfilter(case["b"], case["a"], impulse)
    heard = Processor(Chain.parse(case["stage"]), case["rate"], 1).process(impulse)
    assert np.abs(heard - wanted).max() <= 1e-5 * np.abs(wanted).max()
