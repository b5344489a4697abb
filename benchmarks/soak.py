"""Dropouts on JACK at 128 frames, with Python busy and constant changes, beside an idle stream.

The two run at the same time on servers of their own, so that the machine's stalls fall on both.
A bare timer beside them counts those stalls.
"""

import argparse
import contextlib
import itertools
import multiprocessing
import threading
import time

import numpy as np

import rtdsp
from rtdsp.live.audio.priority import realtime_priority
from tests.servers import Jack, audio_processes
from tests.support import RATE

CHANGES_A_SECOND = 30
PERIOD_SECONDS = 128 / RATE


def changing_chains():
    """Sliders on the move, and every few seconds another kind of chain around them."""
    random = np.random.default_rng(0)
    extras = [
        (),
        ("highpass freq=80 order=8", "limiter"),
        ("fir shape=lowpass freq=9k length=16383", "delay ms=20 channels=R"),
    ]
    for stages, sliders in itertools.cycle(itertools.product(extras, (rtdsp.Bank, rtdsp.Graphic))):
        rest = rtdsp.Chain.parse(*stages)
        for _ in range(3 * CHANGES_A_SECOND):
            yield rtdsp.Chain([sliders(gains=random.uniform(-12, 12, 7)), *rest])


def spin():
    while True:
        pass


def run(busy, seconds, opening):
    chains, memory, changes = changing_chains(), [], 0
    with contextlib.ExitStack() as stack:
        with opening:  # JACK mixes up namesakes that open at one moment, even on two servers
            stack.enter_context(Jack(synchronous=False))
            live = stack.enter_context(rtdsp.Live(rtdsp.Chain(), "system", "system"))
        if busy:
            threading.Thread(target=spin, daemon=True).start()
        (child,) = audio_processes()
        start = time.monotonic()
        while (now := time.monotonic() - start) < seconds:
            if busy:
                live.update(next(chains))
                changes += 1
            if now >= len(memory) * seconds / 60:
                memory.append(
                    [process.memory_info().rss / 1e6 for process in (child, child.parent())]
                )
            time.sleep(1 / CHANGES_A_SECOND)
    stats, (_, early, *_, late) = (
        live.stats,
        (np.max(part, 0) for part in np.array_split(memory, 6)),
    )
    return (
        f"  {'changing' if busy else 'idle':<9}{stats.dropouts:5} dropouts in {stats.callbacks:,} "
        f"callbacks and {changes:,} changes; {stats.restarts} restarts; callback p99 "
        f"{stats.callback_us['p99']:.0f} us, worst {stats.callback_us['max']:.0f} us\n"
        f"{'':11}peak MB in the second and last sixths: audio process {early[0]:.1f}, "
        f"{late[0]:.1f}; caller {early[1]:.1f}, {late[1]:.1f}"
    )


def bare_timer(seconds):
    periods, missed = round(seconds / PERIOD_SECONDS), 0
    with realtime_priority():
        for _ in range(periods):
            start = time.monotonic()
            time.sleep(PERIOD_SECONDS)
            missed += time.monotonic() - start > 2 * PERIOD_SECONDS
    return f"  a bare timer woke a whole period late {missed} times in {periods:,}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=1, help="30 for the full soak")
    seconds = 60 * parser.parse_args().minutes
    rtdsp.Processor(rtdsp.Chain())  # so that neither waits for a compile
    context = multiprocessing.get_context("spawn")
    with context.Manager() as manager, context.Pool(3) as pool:
        timer, opening = pool.apply_async(bare_timer, [seconds]), manager.Lock()
        streams = pool.starmap(run, [(busy, seconds, opening) for busy in (False, True)])
        print(*streams, timer.get(), sep="\n")


if __name__ == "__main__":
    main()
