import numpy as np
import pytest

from rtdsp import Chain
from rtdsp.chain.response import measure
from rtdsp.chain.steps import Cascade
from rtdsp.chain.steps.dynamics import DynamicsStep
from rtdsp.live.channel_mapping import fit
from rtdsp.live.protocol.messages import Wiring
from tests.support import RATE


def test_a_trim_moves_no_threshold():
    chain = Chain.parse("mix matrix=0.5,0.5", "gate", "compressor", "limiter")
    circuit = fit(chain, RATE, Wiring((0, 1), (), (0, 1)), -20, False)
    kinds = [type(step) for step in circuit.steps]
    assert kinds[1:4] == [DynamicsStep, DynamicsStep, Cascade]
    assert np.ravel(measure(circuit, [1000]).db) == pytest.approx([-20, -20])
