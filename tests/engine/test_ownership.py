"""Whatever compiled code points to outlives it. A fault here is a crash, so each trial has a
process of its own."""

import copy
import os
import pickle
import subprocess
import sys
import weakref

import numpy as np
import pytest

from rtdsp import Chain, Processor, UsageError
from tests.support import ROOT, noise


def survives(*trial):
    # These make freed memory unusable at once, where it would often go on working.
    poisoned = {"PYTHONMALLOC": "malloc_debug", "MALLOC_PERTURB_": "165"}
    done = subprocess.run(
        [sys.executable, "-X", "faulthandler", "-m", "tests.engine.ownership_trials", *trial],
        cwd=ROOT,
        env={**os.environ, **poisoned},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_many_threads_make_their_first_processor_at_once():
    assert survives("first_use") == "16\n"


@pytest.mark.parametrize("change", ["update", "reset"])
@pytest.mark.parametrize("moment", ["unused", "playing", "offered", "fading"])
def test_an_interrupt_at_any_line_of_a_change_leaves_a_whole_processor(change, moment):
    assert int(survives("interrupted", change, moment)) > 20


def test_python_can_exit_while_a_thread_is_filtering():
    assert survives("exit_while_filtering") == "filtering\n"


def test_a_plan_that_has_been_left_behind_is_freed():
    processor = Processor(Chain.parse("delay ms=1"))
    first = weakref.ref(processor._plans.newest)
    for ms in (2, 3):
        assert first()
        processor.process(noise(5000, 2))
        processor.update(Chain.parse(f"delay ms={ms}"))
    assert not first()


COPIES = [copy.copy, copy.deepcopy, lambda processor: pickle.loads(pickle.dumps(processor))]


@pytest.mark.parametrize("copied", COPIES)
def test_a_copy_shares_nothing(copied):
    chain, samples = Chain.parse("lowpass freq=300", "fir shape=lowpass freq=5k"), noise(3000, 3)
    original = Processor(chain, 48000, 3, low_latency=False)
    twin = copied(original)
    expected = original.process(samples)
    original.update(Chain())
    del original
    assert (twin.chain, twin.rate) == (chain, 48000)
    assert np.array_equal(twin.process(samples), expected)


@pytest.mark.parametrize("copied", COPIES)
def test_a_copy_that_would_lose_the_sound_so_far_is_refused(copied):
    processor = Processor(Chain.parse("delay ms=1"))
    processor.process(noise(10, 2))
    with pytest.raises(UsageError, match=r"reset\(\)"):
        copied(processor)
    processor.reset()
    assert not copied(processor).process(np.zeros((100, 2))).any()
