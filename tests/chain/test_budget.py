import tracemalloc

import numpy as np
import pytest

import rtdsp
from rtdsp.chain.chain import realize
from rtdsp.chain.circuit import Circuit, bytes_to_run
from rtdsp.chain.steps import Convolution
from rtdsp.chain.transfer import transfer
from rtdsp.engine.units import routing


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("stage", "rate", "channels"),
    [
        ("delay ms=10000", 44100, 2),
        ("delay ms=10000", 1e308, 1),
        ("limiter lookahead=100", 768_000, 64),
        ("fir shape=lowpass freq=1k length=65535", 48000, 64),
    ],
)
def test_a_chain_past_the_budget_is_refused_before_it_takes_memory(stage, rate, channels):
    chain = rtdsp.Chain(rtdsp.Chain.parse(stage).stages * 4000)
    realize(rtdsp.Chain.parse("fir shape=lowpass freq=1k"), 48000)  # imports SciPy

    def refused():
        with pytest.raises(rtdsp.StageError, match=r"\(stage \d+\): .* limit of 4 GiB"):
            rtdsp.Processor(chain, rate, channels)

    assert peak_bytes(refused) < 20e6


def test_the_documented_limits_fit():
    circuit = Circuit(48000, 64)
    circuit.add(Convolution(tuple(range(64)), np.broadcast_to(0.0, (64, 1 << 20))))
    assert realize(rtdsp.Chain.parse("delay ms=10000"), 768_000, 64).steps
    assert realize(rtdsp.Chain([rtdsp.Peak(freq=100, gain=1)] * 4096), 48000, 64).steps


@pytest.mark.parametrize("stage", ["delay ms=5000", "fir shape=lowpass freq=1k length=262143"])
def test_the_reckoning_is_near_what_the_engine_takes(stage):
    chain = rtdsp.Chain.parse(stage)
    rtdsp.Processor(chain, 48000, 1)
    reckoned = sum(map(bytes_to_run, realize(chain, 48000, 8).steps))
    assert 0.7 < peak_bytes(lambda: rtdsp.Processor(chain, 48000, 8)) / reckoned < 1.5


@pytest.mark.parametrize(("rate", "message"), [(1e9, "4 GiB"), (1e7, "up to 8,388,608 samples")])
def test_a_delay_too_long_to_write_out(rate, message):
    with pytest.raises(rtdsp.StageError, match=message):
        transfer(rtdsp.Delay(ms=10_000), rate)


def test_a_machine_with_less_memory_keeps_the_old_chain(monkeypatch):
    def fail(_):
        raise MemoryError

    processor = rtdsp.Processor(rtdsp.Chain())
    monkeypatch.setattr(routing, "zeros", fail)
    with pytest.raises(rtdsp.StageError, match="too little memory"):
        processor.update(rtdsp.Chain.parse("delay ms=1"))
    assert processor.process(np.ones((1, 2))).tolist() == [[1, 1]]
