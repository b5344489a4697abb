"""The programs of test_ownership.py."""

import gc
import itertools
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from rtdsp import Chain, Processor

ONES = np.ones((6000, 2))
HAND_OVER = ("processor.py", "plan_manager.py", "plan.py")


def chain_of(gain):
    """It settles on `gain` for a constant input, and its delay is a unit of its own."""
    return Chain.parse(f"gain db={20 * np.log10(gain)}", f"delay samples={gain}")


def settled_gain(processor):
    return round(processor.process(ONES)[-1, 0], 6)


def first_use():
    threads = 16
    barrier = threading.Barrier(threads)

    def take_turns(frame, event, argument):
        """Lets the other threads in at every line that deals with the machine code."""
        if Path(frame.f_code.co_filename).name in ("processor.py", "library.py"):
            time.sleep(0.001)
            return take_turns
        return None

    def make(gain):
        barrier.wait()
        sys.settrace(take_turns)
        return Processor(chain_of(gain))

    gains = range(1, threads + 1)
    with ThreadPoolExecutor(threads) as pool:
        processors = list(pool.map(make, gains))
    gc.collect()
    print(sum(settled_gain(p) == gain for p, gain in zip(processors, gains, strict=True)))


def interrupt_at(line, action):
    """Raises before the hand-over's line of that number. False if it has fewer."""
    lines = itertools.count()

    def trace(frame, event, argument):
        if not frame.f_code.co_filename.endswith(HAND_OVER):
            return None
        if event == "line" and next(lines) == line:
            raise KeyboardInterrupt
        return trace

    sys.settrace(trace)
    try:
        action()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(None)
    return False


def prepared(moment):
    processor = Processor(chain_of(1))
    if moment != "unused":
        processor.process(ONES)
    if moment in ("offered", "fading"):
        processor.update(chain_of(2))
    if moment == "fading":
        processor.process(ONES[:10])
    return processor


def interrupted(change, moment):
    gc.freeze()
    for line, plays_first in ((n // 2, n % 2) for n in itertools.count()):
        processor = prepared(moment)
        update = lambda: processor.update(chain_of(3))  # noqa: B023, E731
        if not interrupt_at(line, update if change == "update" else processor.reset):
            print(line)
            return
        gc.collect()
        if plays_first:
            assert chain_of(round(settled_gain(processor))) == processor.chain, line
        for gain in (4, 5):
            processor.update(chain_of(gain))
        gc.collect()
        assert settled_gain(processor) == 5, line


def exit_while_filtering():
    def keep_filtering(processor, samples):
        while True:
            processor.process(samples)

    arguments = Processor(Chain.parse(*["peak freq=1k gain=0.1"] * 200)), np.ones((1 << 20, 2))
    threading.Thread(target=keep_filtering, args=arguments, daemon=True).start()
    time.sleep(0.05)
    print("filtering")


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
