import pickle
import threading
import time

import numpy as np
import pytest

from rtdsp import Chain, Gain, Peak, Processor, UsageError, load
from tests.support import RATE, noise

BELL = Chain([Peak(freq=1000, gain=6)])


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int16, np.int32])
def test_flat_returns_every_bit(dtype):
    bits = np.random.default_rng(0).bytes(4096)
    samples = np.frombuffer(bits, dtype).reshape(-1, 2)
    if samples.dtype.kind == "f":
        samples = np.where(np.abs(samples) < 1e30, samples, dtype(-0.0))
    assert Processor(load("flat")).process(samples).tobytes() == samples.tobytes()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_nan_and_infinity_are_replaced_and_counted(dtype):
    clean = noise(5000, 2).astype(dtype)
    dirty = clean.copy()
    for place, value in {(0, 0): np.nan, (77, 1): np.inf, (4999, 1): -np.inf, (9, 0): 1e38}.items():
        clean[place], dirty[place] = 0, value
    processor = Processor(BELL)
    assert np.array_equal(processor.process(dirty), Processor(BELL).process(clean))
    assert processor.replaced == 4


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_what_the_chain_itself_overflows_is_replaced_too(dtype):
    processor = Processor(Chain([Gain(db=100)] * 2), RATE, 1)
    assert processor.process(np.array([1e-10, 1e29], dtype)) == pytest.approx([1, 0])
    assert processor.replaced == 1


@pytest.mark.parametrize(("dtype", "bits"), [(np.int16, 16), (np.int32, 24), (np.int32, 32)])
def test_integers_round_to_nearest_and_saturate(dtype, bits):
    full = 2 ** (bits - 1)
    steps = np.array(
        [99.999, -99.999, 0.4, full - 0.6, full - 0.4, -full - 0.4, 3 * full, -9 * full]
    )
    processor = Processor(Chain(), RATE, 1)
    heard = processor.process(steps / full, np.empty(8, dtype), bits=bits)
    expected = [100, -100, 0, full - 1, full - 1, -full, full - 1, -full]
    assert (heard >> (8 * heard.itemsize - bits)).tolist() == expected
    assert (processor.clipped, processor.peak) == (3, 9)


def test_arrays_of_any_layout():
    samples = noise(3000, 2)
    expected = Processor(BELL).process(samples)
    frozen = samples.copy()
    pickled = pickle.loads(pickle.dumps(samples))  # with a dtype object of its own
    frozen.flags.writeable = False
    for source in (
        np.asfortranarray(samples),
        samples.astype(">f8"),
        samples.tolist(),
        frozen,
        pickled,
    ):
        assert np.array_equal(Processor(BELL).process(source), expected)
    for out in (np.empty((2, 3000)).T, np.empty((3000, 2), ">f8")):
        assert Processor(BELL).process(samples, out=out) is out
        assert np.array_equal(out, expected)


@pytest.mark.parametrize("shift", [0, 1, 2000])
def test_out_may_overlap_the_input(shift):
    memory = noise(5000, 2)
    source, out = memory[:3000], memory[shift : 3000 + shift]
    expected = Processor(BELL).process(source)
    assert np.array_equal(Processor(BELL).process(source, out=out if shift else source), expected)


def test_shapes():
    assert Processor(BELL, RATE, 1).process(np.zeros(5)).shape == (5,)
    assert Processor(BELL).process(np.zeros((0, 2))).shape == (0, 2)
    assert Processor(Chain.parse("mix matrix=1;1;1"), RATE, 1).process(np.zeros(5)).shape == (5, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": np.zeros((2, 100))}, r"\(frames, 2\), not an array of shape \(2, 100\)"),
        ({"x": np.zeros(100)}, "takes 2 channels"),
        ({"x": np.float64(1)}, "takes 2 channels"),
        ({"x": np.zeros((4, 2), complex)}, "not complex128"),
        ({"x": np.zeros((4, 2)), "out": np.zeros((3, 2))}, r"shape \(4, 2\)"),
        ({"x": np.zeros((4, 2)), "out": np.zeros((4, 2), np.int8)}, "not int8"),
        ({"x": np.zeros((4, 2)), "out": [0] * 8}, "writable array"),
        ({"x": np.zeros((4, 2)), "out": np.frombuffer(bytes(64)).reshape(4, 2)}, "writable"),
        ({"x": None}, "not object"),
        ({"x": np.zeros((4, 2)), "bits": 40}, "from 2 to 32"),
    ],
)
def test_wrong_arrays_are_refused(arguments, message):
    with pytest.raises(UsageError, match=message):
        Processor(BELL).process(**arguments)


@pytest.mark.parametrize(("rate", "channels"), [(0, 2), (np.nan, 2), (RATE, 0), (RATE, 65)])
def test_impossible_streams_are_refused(rate, channels):
    with pytest.raises(UsageError):
        Processor(BELL, rate, channels)


def test_reset_forgets_the_sound_and_keeps_the_newest_chain():
    processor, samples = Processor(Chain([Gain(db=3)])), noise(500, 2)
    processor.process(samples)
    processor.update(BELL)
    processor.reset()
    assert np.array_equal(processor.process(samples), Processor(BELL).process(samples))


def test_python_runs_while_a_block_is_processed():
    processor = Processor(Chain([Peak(freq=1000, gain=0.01)] * 2000), RATE, 1)
    out = np.zeros(1 << 19)
    worker = threading.Thread(target=processor.process, args=(np.ones_like(out), out))
    worker.start()
    seen_half_done = False
    while worker.is_alive():
        seen_half_done |= bool(out[0] and not out[-1])
        time.sleep(0.001)
    assert seen_half_done
