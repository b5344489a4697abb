"""Long FIR filters, beside pedalboard's Convolution and SciPy's oaconvolve."""

import tempfile
from pathlib import Path

import numpy as np
import pedalboard
import soundfile
from scipy import signal

import rtdsp
from benchmarks.timing import RATE, noise, race, report, require_same
from rtdsp.engine.timing import time_callback

BLOCK = 128
TAPS = 65536


def room(folder, length, channels):
    """A different response for each channel."""
    taps = noise(length, channels) * np.exp(-3 * np.arange(length) / length)[:, None] / 8
    path = Path(folder, f"{length}-{channels}.wav")
    soundfile.write(path, taps, RATE, "FLOAT")
    return soundfile.read(path, always_2d=True)[0], path, rtdsp.Chain([rtdsp.Fir(file=path)])


def in_blocks(path, chain):
    blocks = noise(1024, BLOCK, 2).astype(np.float32)
    rows = np.ascontiguousarray(blocks.transpose(0, 2, 1))
    processor, peer = rtdsp.Processor(chain), pedalboard.Convolution(str(path))
    contenders = {
        "rtdsp": lambda: [processor.process(block) for block in blocks],
        "pedalboard": lambda: [peer.process(block, RATE, BLOCK, reset=False) for block in rows],
    }
    ours, theirs = np.vstack(contenders["rtdsp"]()), np.hstack(contenders["pedalboard"]()).T
    # pedalboard sets the response's level by itself.
    require_same("pedalboard", theirs * (ours.std() / theirs.std()), ours, -80)
    report("128-frame blocks, 2 ch", race(contenders, rounds=5), len(blocks), "us")


def whole(taps, chain):
    samples = noise(30 * RATE, 2)
    rows, responses = samples.T.copy(), taps.T.copy()
    latency = rtdsp.Processor(chain, low_latency=False).latency
    padded = np.pad(samples, ((0, latency), (0, 0)))
    contenders = {
        "rtdsp": lambda: rtdsp.Processor(chain, low_latency=False).process(padded)[latency:],
        "oaconvolve": lambda: signal.oaconvolve(rows, responses, axes=1)[:, : len(samples)],
    }
    require_same("oaconvolve", contenders["oaconvolve"]().T, contenders["rtdsp"](), -250)
    report("30 s at once, 2 ch", race(contenders, rounds=5), samples.size)


def callback(chain, channels):
    timing = time_callback(chain, RATE, channels, BLOCK, seconds=5)
    median, p999 = (us / timing.deadline_us for us in (timing.median_us, timing.p999_us))
    print(f"  the callback, {channels} ch: median {median:.1%} of its deadline, 99.9th {p999:.1%}")


def main():
    with tempfile.TemporaryDirectory() as folder:
        print(f"{TAPS:,} taps")
        taps, path, chain = room(folder, TAPS, 2)
        in_blocks(path, chain)
        whole(taps, chain)
        callback(chain, 2)
        print(f"{4 * TAPS:,} taps")
        callback(room(folder, 4 * TAPS, 8)[2], 8)


if __name__ == "__main__":
    main()
